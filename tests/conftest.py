import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from pnml_tools.cli import application
from pnml_tools.kernels.engine import Engine

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
os.environ["PNML_TRACEBACK"] = "1"
# As for the command: beside other processes, the threads of OpenBLAS make the layout in rings ten times as slow.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    """Each test starts in an empty folder, with the samples beside it."""
    (tmp_path / "samples").symlink_to(Path(__file__).parents[1] / "samples")
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def app():
    return application()


@pytest.fixture
def pnml(app):
    """Runs the command, and checks its exit status."""

    def run(*arguments, status=0, stdin=None):
        result = CliRunner().invoke(app, list(map(str, arguments)), input=stdin, catch_exceptions=False)
        assert result.exit_code == status, result.stderr
        return result

    return run


@pytest.fixture(params=[None, 64, 128], ids=["interpreted", "int64", "int128"])
def engine(request, monkeypatch):
    """Makes every kernel run one way, whatever the size, as far as its bound allows."""

    def choose(kernel, size, bound=0):
        bits = request.param and max(request.param if bound else 64, 64 if bound < 2**63 else 128)
        return Engine(bits if bound < 2**127 else None)

    monkeypatch.setattr(Engine, "choose", staticmethod(choose))
