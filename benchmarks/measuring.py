"""One tool on one model, in a process of its own."""

import gc
import multiprocessing
import os
import resource
import signal
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import generators
from contestants import TOOLS

_GRACE = 5.0  # seconds past its limit before a tool is ended
_WARM_UP = "min\nobj: x\nst\na: x + y >= 2\nb: x - y >= 1\nc: 2 x <= 1\nend\n"
_WHOLE_WARM_UP = "min\nobj: x\nst\na: x + y = 1\nb: x - y = 0\nbinary\nx y\nend\n"

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload(["highspy", "iisframe", "pyscipopt"])


def measure(tool, source, seconds, relative=False):
    """Seconds, peak memory and the claim. A time-out or a crash counts at the limit.

    `source` is a path, or the name of a generator and its rows.
    """
    ours, theirs = _context.Pipe(duplex=False)
    process = _context.Process(target=_child, args=(theirs, tool, source, seconds, relative))
    process.start()
    theirs.close()
    record = {"seconds": seconds, "megabytes": None, "finished": False, "members": None}
    with suppress(EOFError):
        ours.recv()  # the model is read
        if ours.poll(seconds + _GRACE):
            record = ours.recv()
        else:
            record["megabytes"] = _peak_so_far(process.pid)
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)  # with any solver that it started
    process.join()
    if record["seconds"] >= seconds:
        record |= {"seconds": seconds, "finished": False}
    return record


def _peak_so_far(pid):
    with suppress(OSError, IndexError):
        return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 2**10
    return None


def _child(pipe, tool, source, seconds, relative):
    os.setpgrp()
    quiet = os.open(os.devnull, os.O_WRONLY)
    os.dup2(quiet, 1), os.dup2(quiet, 2)
    # Imports and first-call set-up are paid before the clock starts, by every tool alike.
    with tempfile.TemporaryDirectory() as folder, suppress(Exception):
        tiny = Path(folder, "tiny.lp")
        for text in [_WARM_UP, _WHOLE_WARM_UP] if relative else [_WARM_UP]:
            tiny.write_text(text)
            small = _built((source[0], 200)) if isinstance(source, tuple) else tiny
            TOOLS[tool](small, 5, False)[0]()
    call, read_off = TOOLS[tool](_built(source), seconds, relative)
    gc.collect()  # or what reading left behind would be collected on the clock
    pipe.send("read")
    started = time.perf_counter()
    answer = call()
    elapsed = time.perf_counter() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    pipe.send({"seconds": elapsed, "megabytes": megabytes, **read_off(answer)._asdict()})


def _built(source):
    return getattr(generators, source[0])(source[1]) if isinstance(source, tuple) else source
