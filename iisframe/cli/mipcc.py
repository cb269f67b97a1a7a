"""The command that speaks the interface of the MIP Competition 2027."""

from __future__ import annotations

import json
import math
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import click

from iisframe import api
from iisframe.analyses.competition.elements import find_elements
from iisframe.analyses.competition.solution import Entries, solution
from iisframe.analyses.iis.raw import RawIIS
from iisframe.api.arguments import Shared, prepare
from iisframe.atomic import write_text
from iisframe.cli import options
from iisframe.cli.output import Exit, Output, complain, emit
from iisframe.errors import UsageError
from iisframe.oracle import Verdict
from iisframe.phrases.words import count

_EXIT_SECONDS = 0.5  # before the limit, when the process ends whatever it is doing
_WRITING_SECONDS, _WRITING_SHARE = 1.5, 0.03  # before the limit, when the search ends


@click.command(short_help="Write an answer in the format of the MIP Competition 2027.")
@click.argument("model")
@click.argument("path", metavar="SOLUTION", callback=options.output_path)
@click.option(
    "--time-limit",
    type=click.FloatRange(min=0, min_open=True),
    default=math.inf,
    envvar="MIPCC_TIME_LIMIT",
    show_envvar=True,
    metavar="SECONDS",
    help="From launch to exit.",
)
@options.oracle
@options.log
def mipcc(model: str, path: str, time_limit: float, oracle: str | None) -> Exit:
    """Write to SOLUTION a small infeasible subsystem of MODEL, with a certificate for each element.

    The file is written as soon as MODEL is refuted, and replaced whenever the answer improves.
    """
    if math.isnan(time_limit):
        raise UsageError("the time limit must be a number of seconds, not nan")
    Output.taken_from({"write": path}, [model])  # refuses to overwrite the model
    saved = _Saved(path)
    with saved.leaving_after(time_limit - min(_EXIT_SECONDS, time_limit / 10) - _age()):
        problem = api.load(model)
        reserve = min(_WRITING_SECONDS + _WRITING_SHARE * time_limit, time_limit / 4)
        seconds = max(time_limit - reserve - _age(), 1e-3)
        # One test may take much of the time, since an undecided one costs a certificate.
        limits: Shared = {"time_limit": seconds, "solve_time_limit": seconds / 3}
        task = prepare(problem, {**(limits if seconds < math.inf else {}), "oracle": oracle})

        def deliver(raw: RawIIS) -> None:
            saved.replace(solution(problem, raw))

        verdict = find_elements(task, deliver)
    if verdict is not Verdict.INFEASIBLE:
        saved.withdraw()
        feasible = verdict is Verdict.FEASIBLE
        complain(f"no file: the model {'is feasible' if feasible else 'was not refuted'}")
        return Exit.INCOMPLETE
    emit(saved.summary)
    return Exit.INTERRUPTED if task.run.stopped == "interrupted" else Exit.ANSWERED


class _Saved:
    """The solution file. It is whole at every moment."""

    def __init__(self, path: str) -> None:
        self.path, self.summary = path, ""

    def replace(self, answer: dict[str, Entries]) -> None:
        fields = (entry for column in answer["columns"].values() for entry in column.values())
        kept = [entry for entry in (*answer["rows"].values(), *fields) if entry["action"] == "keep"]
        certified = sum("certificate" in entry for entry in kept)
        write_text(self.path, json.dumps(answer))
        self.summary = f"Kept {count(len(kept), 'element')}, {certified:,} with a certificate."

    def withdraw(self) -> None:
        """Remove an answer of this run that did not survive its second check."""
        if self.summary and os.path.isfile(self.path):
            os.remove(self.path)

    @contextmanager
    def leaving_after(self, seconds: float) -> Iterator[None]:
        """End the process in time, even if reading or a solver overruns."""

        def leave() -> None:
            click.echo(
                self.summary or "Error: no file: the model was not refuted in time", err=True
            )
            os._exit(Exit.ANSWERED if self.summary else Exit.INCOMPLETE)

        timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), leave)
        timer.start()
        try:
            yield
        finally:
            timer.cancel()


def _age() -> float:
    """The seconds since the process was launched; where that is not recorded, those it ran."""
    with suppress(OSError, AttributeError):
        ticks = int(Path("/proc/self/stat").read_text().rpartition(")")[2].split()[19])
        return time.clock_gettime(time.CLOCK_BOOTTIME) - ticks / os.sysconf("SC_CLK_TCK")
    return time.process_time()
