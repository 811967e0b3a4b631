import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from nets import codes, graph_net, saved
from outside import module

import pnml_tools as pt
from pnml_tools.batch.jobs import Job, run_job
from pnml_tools.batch.workers import in_processes


@pytest.fixture
def nets():
    """A folder of five loops that take 1 to 5, one broken file, and one that is no net's."""
    Path("nets/inner").mkdir(parents=True)
    for time_taken in range(1, 6):
        pt.write(
            graph_net({"t": time_taken}, ("t", "t", 1)), f"nets/inner/{time_taken}.{'pnml' if time_taken % 2 else 'd'}"
        )
    saved("<pnml><net", "nets/broken.pnml")
    saved("notes", "nets/readme.txt")
    return "nets"


def rows(text):
    return [json.loads(line) for line in text.splitlines()]


def test_a_bad_file_never_stops_the_rest(pnml, nets):
    found = rows(pnml("batch", nets, "missing.pnml", status=1).stdout)
    assert [(row["ok"], row["cycle_time"]) for row in found] == [
        (False, None),
        *((True, n) for n in range(1, 6)),
        (False, None),
    ]
    table = list(
        csv.DictReader(pnml("batch", "nets/**/*.d", "--format", "csv", "--action", "validate").stdout.splitlines())
    )
    assert [(row["file"], row["ok"]) for row in table] == [("nets/inner/2.d", "true"), ("nets/inner/4.d", "true")]


def test_converted_and_annotated_files_mirror_the_folder(pnml, nets):
    shutil.copy("nets/inner/2.d", "nets/inner/1.d")
    pnml("batch", nets, "--action", "annotate", "--out-dir", "nets/out", status=1)
    found = rows(pnml("batch", nets, "--action", "annotate", "--out-dir", "nets/out", status=1).stdout)
    written = [row["output"] for row in found if row["ok"]]
    assert len(set(written)) == len(found) - 1 == 6
    assert all(path.startswith("nets/out/inner/") and pt.verify(path) == [] for path in written)
    pnml("batch", "nets/inner/3.pnml", "--action", "convert", "--to", "tina", "--out-dir", "tina")
    assert pt.read("tina/3.net").format == "tina"


def test_annotating_in_place_leaves_other_formats_whole(pnml, nets):
    before = Path("nets/inner/2.d").read_bytes()
    found = rows(pnml("batch", "nets/inner", "--action", "annotate", "--in-place", status=1).stdout)
    assert [row["ok"] for row in found] == [True, False, True, False, True]
    assert (pt.verify("nets/inner/1.pnml"), Path("nets/inner/2.d").read_bytes()) == ([], before)


@pytest.mark.parametrize("name", ["rows.jsonl", "rows.csv"])
def test_resume_skips_what_is_done_and_redoes_a_row_that_was_cut_short(pnml, nets, name):
    pnml("batch", "nets/inner", "-o", name)
    whole = Path(name).read_text()
    Path(name).write_text(whole[: whole.index("3.pnml")])
    assert "2 done before" in pnml("batch", "nets/inner", "-o", name, "--resume").stderr
    assert Path(name).read_text() == whole


def crash_on_3(job, file):
    if file.endswith("3.pnml"):
        os.kill(os.getpid(), signal.SIGKILL)
    return run_job(job, file)


def test_a_crashed_worker_costs_only_its_own_file(nets):
    outcomes = list(in_processes(Job("analyze"), sorted(map(str, Path("nets/inner").iterdir())), 2, crash_on_3))
    assert [outcome.figures.get("cycle_time") for outcome in outcomes] == [1, 2, None, 4, 5]
    assert codes(outcomes[2].diagnostics) == ["worker-crashed"]


def test_a_cluster_needs_no_shared_disk_and_survives_a_killed_worker():
    distributed = module("distributed")
    Path("nets").mkdir()
    Path("elsewhere").mkdir()
    for number in range(1, 301):
        saved(f"p x 1 1\na 1 1 {number} 1\n", f"nets/{number:03}.d")
    dask, quiet = [sys.executable, "-m", "dask"], {"cwd": "elsewhere", "stderr": subprocess.DEVNULL}
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "scheduler.json",
    ]
    processes = [subprocess.Popen([*dask, "scheduler", "--port", "0", *local], **quiet)]
    try:
        processes += [
            subprocess.Popen([*dask, "worker", "--no-nanny", "--nthreads", "1", *local], **quiet) for _ in range(2)
        ]
        with distributed.Client(scheduler_file="elsewhere/scheduler.json", timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
            command = [
                "batch",
                "nets",
                "--action",
                "annotate",
                "--out-dir",
                "out",
                "--scheduler",
                client.scheduler.address,
            ]
            batch = subprocess.Popen([sys.executable, "-m", "pnml_tools", *command], stdout=subprocess.PIPE, text=True)
            processes.append(batch)
            first = batch.stdout.readline()
            processes[1].kill()
            assert len(list(Path("out").iterdir())) < 300
            found = rows(first + batch.stdout.read())
            assert batch.wait(60) == 0
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert [row["cycle_time"] for row in found] == list(range(1, 301))
    assert pt.verify("out/300.pnml") == []


@pytest.mark.parametrize("rows", ["rows.jsonl", "rows.csv"])
def test_a_resumed_batch_overwrites_no_earlier_output(pnml, rows):
    Path("in").mkdir()
    command = ("batch", "in", "--action", "convert", "--out-dir", "out", "-o", rows, "--resume", "-j", 1)
    for name, time in (("x.net", 2), ("x.csv", 3)):
        pt.write(graph_net({"t": time}, ("t", "t", 1)), f"in/{name}")
        pnml(*command)
    assert {path.name: pt.analyze(pt.read(path)).cycle_time for path in Path("out").iterdir()} == {
        "x.pnml": 2,
        "x.csv.pnml": 3,
    }


@pytest.mark.skipif(sys.platform != "linux", reason="needs pipes, and names that are not UTF-8")
def test_odd_entries_of_a_folder_are_each_done_once_and_a_pipe_not_at_all(pnml):
    Path("in").mkdir()
    os.mkfifo("in/pipe.pnml")
    for name in (os.fsdecode(b"caf\xe9.pnml"), "worker-crashed.pnml"):
        pt.write(graph_net({"t": 1}, ("t", "t", 1)), f"in/{name}")
    for _ in range(2):
        ending = pnml("batch", "in", "-o", "rows.csv", "--resume", "-j", 1).stderr
    assert (len(Path("rows.csv").read_bytes().splitlines()), "2 done before" in ending) == (3, True)


def test_a_scheduler_that_cannot_be_used_leaves_the_old_rows(pnml):
    Path("rows.jsonl").write_text("old\n")
    pnml("batch", "samples/cell.pnml", "--scheduler", "no-such-protocol://x", "-o", "rows.jsonl", status=2)
    assert Path("rows.jsonl").read_text() == "old\n"


def test_a_cluster_without_a_worker_or_without_its_scheduler_ends_the_batch(monkeypatch, caplog):
    distributed = module("distributed")
    monkeypatch.setattr("pnml_tools.batch.workers._PATIENCE_SECONDS", 3)
    caplog.set_level("INFO", "pnml_tools")
    batch = pt.Batch("samples/cell.pnml")
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", protocol="tcp", dashboard_address="127.0.0.1:0"
    ) as cluster:
        with pytest.raises(pt.InputError, match="has no worker"):
            batch.run(scheduler=cluster.scheduler_address)
        assert "waiting 3 s" in caplog.text
        monkeypatch.setattr("pnml_tools.batch.workers._PATIENCE_SECONDS", 60)
        (closing := threading.Timer(1, cluster.close)).start()
        with pytest.raises(pt.InputError, match="lost the scheduler"):
            batch.run(scheduler=cluster.scheduler_address)
        closing.join()
