import os
import subprocess
import sys
from fractions import Fraction

import pytest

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


@pytest.fixture
def uncached_kernel(monkeypatch):
    """Return a function that makes a kernel with steps of a microsecond, which takes so many seconds to compile."""
    monkeypatch.setattr(engine_module, "_costs", {})
    monkeypatch.setattr(engine_module, "is_cached", lambda kernel, bits: False)
    monkeypatch.setattr(engine_module, "_FIRST_LOAD_SECONDS", 0)
    return lambda seconds: engine_module.kernel(step_microseconds=1, compile_seconds=seconds)(lambda: None)


def bits_after(kernel, seconds):
    engine_module._costs[kernel].seconds_interpreted = seconds  # noqa: SLF001
    return engine_module.Engine.choose(kernel, 1000).bits


def test_a_kernel_is_compiled_once_its_work_has_gone_on_for_half_as_long_as_the_wait(uncached_kernel):
    search = uncached_kernel(10)
    assert [bits_after(search, seconds) for seconds in (0, 4, 6)] == [None, None, 64]


def test_a_kernel_that_is_hardly_needed_is_not_compiled_however_soon_it_would_be(uncached_kernel):
    sort = uncached_kernel(0.01)
    assert [bits_after(sort, seconds) for seconds in (0.1, 1)] == [None, 64]


def test_announced_work_is_compiled_from_its_first_call_if_that_pays(uncached_kernel):
    solver = uncached_kernel(10)
    engine_module.expect_steps(solver, 9_000_000)
    assert bits_after(solver, 0) is None
    engine_module.expect_steps(solver, 11_000_000)
    assert bits_after(solver, 0) == 64
