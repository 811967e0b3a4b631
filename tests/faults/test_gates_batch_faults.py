"""A batch loses no file, resumes only what still holds, and leaves no process behind."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from nets import edited, graph_net, saved
from outside import module

import pnml_tools as pt

STORED = Path(__file__).parents[1] / "stored"
CELL = "samples/cell.pnml"
OTHER_NET = "samples/toulouse.pnml"
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


@pytest.fixture
def nets():
    Path("nets").mkdir()
    shutil.copy(CELL, "nets/cell.pnml")
    return "nets"


def same_bytes(one, other):
    return Path(one).read_bytes() == Path(other).read_bytes()


def test_the_rows_do_not_replace_a_net(nets, pnml):
    shutil.copy(OTHER_NET, "nets/other.pnml")
    pnml("batch", nets, "-o", "nets/cell.pnml", status=2)
    pnml("batch", nets, "-o", "nets/cell.pnml", "--resume", status=2)
    assert same_bytes("nets/cell.pnml", CELL)


@pytest.mark.parametrize("action", ["convert", "annotate"])
def test_an_output_replaces_an_unrelated_net_only_by_force(action, nets, pnml):
    Path("out").mkdir()
    pt.annotate(OTHER_NET, "out/cell.pnml")
    command = ("batch", nets, "--action", action, "--out-dir", "out", "-j", 1)
    assert "--force" in pnml(*command, status=1).stdout
    assert pt.read("out/cell.pnml").id == pt.read(OTHER_NET).id
    pnml(*command, "--force")
    assert pt.read("out/cell.pnml").id == "cell"


def test_nothing_in_an_input_folder_is_replaced(nets, pnml):
    pt.write(pt.read(CELL), "nets/cell.net")
    result = pnml("batch", "nets/cell.net", "--action", "convert", "--out-dir", "nets", status=1)
    assert "folder of inputs" in result.stdout
    assert same_bytes("nets/cell.pnml", CELL)


@pytest.mark.parametrize("options", ["--action annotate", "--action convert", "--action convert --to tina"])
def test_a_batch_replaces_its_own_output_after_an_edit(options, nets, pnml):
    command = ("batch", nets, *options.split(), "--out-dir", "nets/out", "-j", 1)
    pnml(*command)
    edited("nets/cell.pnml", "<duration>3.7", "<duration>4")
    output = json.loads(pnml(*command).stdout)["output"]
    assert pt.analyze(pt.read(output)).cycle_time == 6


def test_an_output_that_the_earlier_rows_name_is_replaced_by_any_net(nets, pnml):
    command = ("batch", nets, "--action", "annotate", "--out-dir", "out", "-o", "rows.csv", "-j", 1)
    pnml(*command)
    shutil.copy(OTHER_NET, "nets/cell.pnml")
    pnml(*command)
    assert pt.read("out/cell.pnml").id == pt.read(OTHER_NET).id


def test_annotating_in_place_replaces_no_time(nets, pnml):
    result = pnml("batch", nets, "--action", "annotate", "--in-place", "--duration", 1, status=1)
    assert "pnml edit" in result.stdout
    assert same_bytes("nets/cell.pnml", CELL)


def test_a_file_with_a_warning_is_not_written_if_warnings_fail(nets, pnml):
    pt.write(graph_net({"a": 1, "b": None}, ("a", "b", 1), ("b", "a", 0)), "nets/partly-timed.pnml")
    pnml("batch", nets, "--action", "annotate", "--out-dir", "out", "--fail-on-warning", status=1)
    assert os.listdir("out") == ["cell.pnml"]


@pytest.mark.parametrize("rows", ["rows.jsonl", "rows.csv"])
def test_resume_does_a_file_again_that_has_come_or_gone(rows, pnml):
    command = ("batch", "cell.pnml", "-o", rows, "--resume", "-j", 1)
    pnml(*command, status=1)
    shutil.copy(CELL, "cell.pnml")
    assert "1 ok, 0 failed, 0 done before" in pnml(*command).stderr
    os.remove("cell.pnml")
    assert "0 ok, 1 failed, 0 done before" in pnml(*command, status=1).stderr


@pytest.mark.parametrize("rows", ["rows.jsonl", "rows.csv"])
def test_resume_writes_an_output_again_that_was_deleted(rows, nets, pnml):
    command = ("batch", nets, "--action", "annotate", "--out-dir", "out", "-o", rows, "--resume", "-j", 1)
    pnml(*command)
    shutil.rmtree("out")
    pnml(*command)
    assert pt.verify("out/cell.pnml") == []


@pytest.mark.parametrize("rows", ["rows-1.0.jsonl", "rows-1.0.csv", "rows-1.1.jsonl", "rows-1.1.csv"])
def test_resume_opens_the_rows_of_earlier_releases_and_does_a_changed_file_again(rows, pnml):
    shutil.copy(STORED / rows, rows)
    edited(shutil.copy(CELL, "cell.pnml"), "<duration>3.7", "<duration>4.25")
    pnml("batch", "cell.pnml", "-o", rows, "--resume", "-j", 1)
    lines = [line for line in Path(rows).read_text().splitlines() if "cell.pnml" in line]
    assert len(lines) == 1
    assert "6.25" in lines[0]


def test_resume_judges_a_file_again_when_its_baseline_has_changed(pnml):
    pt.write(graph_net({"t": 6}, ("t", "t", 1)), "base.pnml")
    command = ("batch", CELL, "--baseline", "base.pnml", "-o", "rows.jsonl", "--resume", "-j", 1)
    pnml(*command)
    edited("base.pnml", ">6</duration>", ' min="1" max="6">6</duration>')
    assert "0 done before" in pnml(*command, status=1).stderr


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_script_needs_no_guard_for_its_workers(jobs):
    script = f"""
import pnml_tools as pt
print("started")
print([str(row.cycle_time) for row in pt.sweep(pt.read({CELL!r}), {{"duration.drill": [3, 4]}}, jobs={jobs}).rows])
print(pt.Batch({CELL!r}).run(jobs={jobs})[0].cycle_time)
"""
    done = subprocess.run([sys.executable, saved(script, "script.py")], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("started\n['5', '6']\n57/10\n", "")


def running_in_session(session):
    """Return the ids of the session's processes that have not ended."""
    found = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, _, _, own_session = path.read_text().rpartition(")")[2].split()[:4]
        except OSError:
            continue
        if int(own_session) == session and state != "Z":
            found.append(int(path.parent.name))
    return found


def long_batch(*options):
    """Start a batch that has more rows than a pipe holds, so that it cannot end, and wait for its first row."""
    Path("many").mkdir()
    for number in range(600):
        saved("p x 1 1\na 1 1 2 1\n", f"many/{number}.d")
    command = [sys.executable, "-m", "pnml_tools", "batch", "many", *options]
    batch = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, start_new_session=True)
    assert batch.stdout.readline()
    return batch


@linux_only
def test_the_workers_end_with_a_batch_that_is_killed():
    batch = long_batch("-j", "2")
    assert len(running_in_session(batch.pid)) >= 3
    batch.kill()
    try:
        batch.communicate(timeout=120)  # The pipes close only when the last worker has ended.
    finally:
        for _ in range(100):
            if not (left := running_in_session(batch.pid)):
                break
            time.sleep(0.1)
        for process in left:
            os.kill(process, signal.SIGKILL)
    assert left == []


@linux_only
@pytest.mark.parametrize("name", ["SIGHUP", "SIGINT", "SIGTERM"])
def test_a_signal_to_the_whole_job_ends_it_without_a_message(name):
    batch = long_batch("-j", "2")
    number = getattr(signal, name)
    os.killpg(batch.pid, number)
    messages = batch.communicate(timeout=120)[1]
    assert (batch.returncode, messages) == (128 + number, "")


def test_a_killed_scheduler_ends_the_batch_without_a_traceback():
    distributed = module("distributed")
    dask = [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    local += ["--scheduler-file", "scheduler.json"]
    scheduler = subprocess.Popen([*dask, "scheduler", "--port", "0", *local], stderr=subprocess.DEVNULL)
    processes = [scheduler]
    try:
        worker = [*dask, "worker", "--no-nanny", "--nthreads", "1", *local]
        processes.append(subprocess.Popen(worker, stderr=subprocess.DEVNULL))
        with distributed.Client(scheduler_file="scheduler.json", timeout=120) as client:
            client.wait_for_workers(1, timeout=120)
            address = client.scheduler.address
        batch = long_batch("--scheduler", address)
        processes.append(batch)
        scheduler.kill()
        messages = batch.communicate(timeout=120)[1]
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert (batch.returncode, "lost the scheduler" in messages) == (2, True)
    assert "Traceback" not in messages
