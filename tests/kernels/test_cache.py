"""The cache of compiled kernels follows every source that goes into a kernel."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

SOURCES = {
    "weights.py": "WEIGHT = 2\n",
    "rule.py": """
from pnml_tools.kernels.engine import subroutine
from weights import WEIGHT

@subroutine
def is_enabled(tokens):
    return not tokens < WEIGHT
""",
    "counting.py": """
import rule
from pnml_tools.kernels.engine import kernel

@kernel(step_microseconds=1, compile_seconds=1)
def count_enabling(most):
    count = 0
    for tokens in range(most + 1):
        count += rule.is_enabled(tokens)
    return count
""",
}
IMPORTS = """
import sys
from counting import count_enabling
from pnml_tools.kernels.cache_files import is_cached
from pnml_tools.kernels.engine import Engine
"""
IS_CACHED = "print(is_cached(count_enabling, 64), 'numba' in sys.modules)"
COUNT = "print(Engine(64).run(count_enabling, 5))"


@pytest.fixture
def run(tmp_path):
    """Write a tiny kernel, and return a function that runs statements on it in a new process."""
    for name, source in SOURCES.items():
        (tmp_path / name).write_text(source)
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def run_statements(*statements):
        command = [sys.executable, "-B", "-c", "\n".join([IMPORTS, *statements])]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    return run_statements


def edit(path: Path, old: str, new: str) -> None:
    path.write_text(path.read_text().replace(old, new))


def test_an_edited_subroutine_or_constant_reaches_a_cached_kernel(run, tmp_path):
    assert run(COUNT) == ["4"]  # 2, 3, 4 and 5 tokens
    assert run(IS_CACHED) == ["True", "False"]

    edit(tmp_path / "rule.py", "<", "<=")
    assert run(IS_CACHED, COUNT) == ["False", "False", "3"]

    edit(tmp_path / "weights.py", "2", "4")
    assert run(IS_CACHED, COUNT) == ["False", "False", "1"]

    kept = sorted(path.suffix for path in (tmp_path / "cache").rglob("*.nb?"))
    assert kept == [".nbc", ".nbi"]


def test_a_process_that_outlives_an_edit_does_not_cache_its_old_rule_as_the_new_one(run):
    edit_while_running = "from pathlib import Path; p = Path('rule.py'); p.write_text(p.read_text().replace('<', '<='))"
    assert run(edit_while_running, COUNT) == ["4"]
    assert run(COUNT) == ["3"]


def test_reordering_the_fields_of_a_record_in_another_file_renews_the_fingerprint(run, tmp_path):
    (tmp_path / "records.py").write_text("import collections\nArcs = collections.namedtuple('Arcs', 'tails heads')\n")
    edit(tmp_path / "rule.py", "from weights", "from records import Arcs\nfrom weights")
    show = "from pnml_tools.kernels.fingerprint import fingerprint; print(fingerprint(count_enabling))"
    before = run(show)
    assert run(show) == before
    edit(tmp_path / "records.py", "tails heads", "heads tails")
    assert run(show) != before
