import os
import subprocess
import sys
from fractions import Fraction

from pnml_tools.kernels import engine as engine_module
from pnml_tools.maxplus import cycle_ratio


def test_small_nets_never_load_numba():
    code = (
        "import sys, pnml_tools as pt; pt.annotate('samples/toulouse.pnml', 'out.pnml'); print('numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_numbers_near_and_past_each_integer_width_stay_exact(engine):
    for bits in (30, 56, 60, 62, 63, 64, 100, 120, 124, 127, 200):
        big = 2**bits - 1
        assert cycle_ratio([0, 1, 1], [1, 0, 1], [big, big, big - 1], [1, 1, 1]) == big
        assert cycle_ratio([0, 1, 1], [1, 0, 1], [1, 1, 1], [big, big, big + 1]) == Fraction(1, big)
        assert cycle_ratio([0, 1], [1, 0], [-big, 1], [1, 2]) == Fraction(1 - big, 3)


def test_the_command_sets_numpy_up_before_anything_loads_it():
    code = "import sys, pnml_tools.cli; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_a_damaged_cache_of_compiled_code_costs_only_time(tmp_path):
    code = (
        "import numpy as np; from pnml_tools.graphs.digraph import Digraph; n = np.arange(250_000); "
        "print(Digraph(250_000, n[::-1], n).head[0])"
    )

    def run():
        return subprocess.check_output(
            [sys.executable, "-c", code], env={**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}, text=True
        )

    for kind in ("nbi", "nbc"):
        run()
        (cached,) = tmp_path.rglob(f"*.{kind}")
        cached.write_bytes(cached.read_bytes()[:100])
        assert run() == "249999\n"


def test_a_medium_graph_is_never_compiled_for_but_takes_what_is_cached(tmp_path):
    def loads_numba(nodes):
        code = (
            f"import sys, numpy as np; from pnml_tools.graphs.digraph import Digraph; n = np.arange({nodes}); "
            f"Digraph({nodes}, n, n); print('numba' in sys.modules)"
        )
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True) == "True\n"

    assert [loads_numba(nodes) for nodes in (50_000, 200_000, 50_000)] == [False, True, True]


def test_ctrl_c_waits_until_a_kernel_is_loaded():
    code = (
        "import signal; from pnml_tools.kernels import engine\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "engine._run_compiled = lambda *_: (signal.raise_signal(signal.SIGINT), print('loaded'))\n"
        "try: engine.Engine(64).run(engine.kernel(step_microseconds=1, compile_seconds=1)(print))\n"
        "except KeyboardInterrupt: print('interrupted')"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "loaded\ninterrupted\n"


def test_a_kernel_is_compiled_once_its_work_has_gone_on_for_half_as_long_as_the_wait(monkeypatch):
    def search():
        pass

    monkeypatch.setattr(engine_module, "_costs", {})
    monkeypatch.setattr(engine_module, "is_cached", lambda kernel, bits: False)
    engine_module.kernel(step_microseconds=1, compile_seconds=10)(search)

    def bits_after(seconds):
        engine_module._costs[search].seconds_interpreted = seconds  # noqa: SLF001
        return engine_module.Engine.choose(search, 1000).bits

    assert [bits_after(seconds) for seconds in (0, 4, 6)] == [None, None, 64]
