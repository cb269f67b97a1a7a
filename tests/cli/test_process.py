"""What only a real process shows: imports, pipes, terminals, signals and workers."""

import json
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from cli_support import COMMAND, SHORT, answer, iisframe, process

posix = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX system")

# A plugin whose solver starts a process, says so, and then lasts until it is released.
WAITING = """
import os, pathlib, subprocess, sys, tempfile, time
from iisframe.plugin import FeasibilityOracle, Outcome, Verdict, hookimpl, interruptible

class Waiting(FeasibilityOracle):
    name = "waiting"

    def check(self, active, time_limit):
        tempfile.mkstemp()
        solver = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(100)"])
        pathlib.Path(f"started-{os.getpid()}").touch()
        while not os.path.exists("release"):
            time.sleep(0.02)
        solver.kill()
        return Outcome(Verdict.UNKNOWN)

class Deaf(FeasibilityOracle):
    name = "deaf"

    def check(self, active, time_limit):
        return interruptible(lambda: time.sleep(1000), lambda: None, time_limit)

@hookimpl
def iisframe_oracles():
    return [Waiting, Deaf]
"""


@pytest.fixture
def waiting(folder):
    """The environment of a command whose oracle is the one above."""
    info = folder / "waiting-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: waiting\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[iisframe]\nwaiting = waiting\n")
    (folder / "waiting.py").write_text(WAITING)
    (folder / "scratch").mkdir()
    yield os.environ | {
        "PYTHONPATH": str(folder),
        "TMPDIR": str(folder / "scratch"),
        "IISFRAME_ORACLE": "waiting",
    }
    (folder / "release").touch()


def wait_for(condition):
    deadline = time.monotonic() + 45
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def imported(*args):
    told = process(*args, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}, text=True)
    assert told.returncode == 0
    return {line.split("|")[-1].strip().partition(".")[0] for line in told.stderr.splitlines()}


def test_help_imports_neither_pyomo_nor_a_solver():
    modules = imported("--help")
    assert "click" in modules
    assert not modules & {"pyomo", "highspy", "pyscipopt", "distributed"}


def test_diagnosing_a_file_does_not_import_pyomo():
    modules = imported("diagnose", "short.lp", "--html", "report.html", "--write", "conflict.lp")
    assert "highspy" in modules
    assert "pyomo" not in modules


def test_json_stands_alone_whatever_a_script_prints(folder):
    (folder / "noisy.py").write_text(
        "import os, pyomo.environ as pyo\nprint('one')\nos.write(1, b'two')\n"
        "model = pyo.ConcreteModel()\n"
    )
    assert json.loads(process("find", "noisy.py", "--json").stdout)["status"] == "feasible"


def test_an_ascii_terminal_gets_escapes(folder):
    (folder / "accents.lp").write_text(SHORT.replace("demand", "débit"), encoding="utf-8")
    told = process("find", "accents.lp", env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert (told.returncode, told.stderr) == (0, b"")
    assert rb"d\xe9bit" in told.stdout


@posix
def test_a_closed_pipe_is_no_error_and_files_are_still_saved(folder):
    reader, writer = os.pipe()
    os.close(reader)
    args = [*COMMAND, "conflicts", "twice.lp", "--html", "report.html"]
    told = subprocess.run(args, stdout=writer, stderr=subprocess.PIPE, timeout=120)
    os.close(writer)
    assert (told.returncode, told.stderr) == (0, b"")
    assert "Conflict 2" in (folder / "report.html").read_text()


@posix
def test_progress_ticks_on_a_terminal_while_one_step_lasts(folder, waiting):
    screen, terminal = os.openpty()
    env = waiting | {"TERM": "xterm"}
    with subprocess.Popen([*COMMAND, "find", "fine.lp"], stderr=terminal, env=env):
        os.close(terminal)
        os.set_blocking(screen, False)
        with open(screen, "rb") as stream:
            seen = bytearray()
            try:
                wait_for(lambda: seen.extend(stream.read() or b"") or b", 2 s" in seen)
            finally:
                (folder / "release").touch()
    assert b"members left" in seen
    assert b", 0 s\r" not in seen


def test_the_command_does_not_wait_for_a_solver_that_ignores_the_limit(waiting):
    told = process("find", "fine.lp", "--oracle", "deaf", "--time-limit", 0.3, env=waiting)
    assert (told.returncode, told.stderr) == (3, b"")
    assert b"The time limit was reached" in told.stdout


def test_jobs_give_the_same_answers():
    told = process("find", "short.lp", "fine.lp", "twice.lp", "--jobs", 2, "--json")
    assert (told.returncode, told.stderr) == (0, b"")
    alone = answer("find", "short.lp", "fine.lp", "twice.lp")
    assert [r["members"] for r in json.loads(told.stdout)] == [r["members"] for r in alone]


def alive(child):
    try:
        return child.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@posix
@pytest.mark.parametrize(("sent", "status"), [("SIGINT", 130), ("SIGTERM", -15)])
def test_no_worker_solver_or_file_outlives_the_command(folder, waiting, sent, status):
    command = subprocess.Popen(
        [*COMMAND, "find", *["fine.lp"] * 6, "--jobs", "2"],
        env=waiting,
        stderr=subprocess.PIPE,
        start_new_session=True,
        # A shell that runs the tests in the background hands down an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        wait_for(lambda: len(list(folder.glob("started-*"))) == 2)
        children = psutil.Process(command.pid).children(recursive=True)
        os.killpg(command.pid, getattr(signal, sent))
        errors = command.communicate(timeout=60)[1]
        assert (command.returncode, b"Traceback" in errors) == (status, False)
        wait_for(lambda: not any(map(alive, children)))
    finally:
        (folder / "release").touch()
    assert len(children) >= 4
    assert list((folder / "scratch").iterdir()) == []


def test_a_scheduler_needs_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    told = iisframe("find", "short.lp", "--scheduler", "cluster")
    assert told.exit_code == 2
    assert "`dask` extra" in told.stderr


def test_a_batch_runs_on_a_dask_cluster(folder):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    models = [folder / "short.lp", folder / "fine.lp"]
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        found = answer("find", *models, "--scheduler", cluster.scheduler_address)
        assert sum(worker.state.executed_count for worker in cluster.workers.values()) >= 2
    assert [result["status"] for result in found] == ["infeasible", "feasible"]
