"""The commands that analyse one model."""

from __future__ import annotations

from collections.abc import Callable
from time import monotonic
from typing import Any, Unpack

import click

from iisframe import api
from iisframe.api.arguments import Shared
from iisframe.cli import options
from iisframe.cli.output import Exit, Output, emit_report, stdout_reserved
from iisframe.cli.progress import ProgressLine
from iisframe.problem import Problem
from iisframe.report.text import render_conflict, render_ending
from iisframe.results import Result

model_argument = click.argument("model")
shared_flags = options.combined(options.reading, options.analysis, options.printing, options.html)


def load(model: str, flags: dict[str, Any], line: ProgressLine) -> Problem:
    """Read a model, and remove the flags that say how."""
    line.announce(f"reading {model}")
    problem = api.load(model, data=flags.pop("data"), max_file_bytes=flags.pop("max_file_bytes"))
    line.announce("solving")
    return problem


def answer(analysis: Callable[..., Result], model: str, flags: dict[str, Any]) -> Exit:
    output = Output.taken_from(flags, [model, flags["data"], flags.get("baseline")])
    with stdout_reserved(output.as_json), ProgressLine() as line:
        problem = load(model, flags, line)
        result = analysis(problem, progress=line, **flags)
    return output.deliver(result)


@click.command(short_help="Say what is wrong, why, and what to change.")
@model_argument
@shared_flags
@options.write
@options.editing
def diagnose(model: str, rerun: bool, **flags: Any) -> Exit:
    """Say what is wrong with MODEL, why, and what to change.

    Gives the single changes that each make it feasible, or else a smallest set, and the conflicts
    behind them, within 60 seconds unless a time limit is set. For a feasible model, says whether
    the objective is unbounded.
    """
    if not rerun:
        return answer(api.diagnose, model, flags)
    from iisframe.api.rebuilding import diagnose_script, require_script

    require_script(model)
    data, started = flags["data"], monotonic()

    def with_reruns(problem: Problem, **shared: Unpack[Shared]) -> Result:
        return diagnose_script(model, problem, data, shared, started)

    return answer(with_reruns, model, flags)


@click.command(short_help="List several conflicts, as they are found.")
@model_argument
@click.option(
    "--mode",
    type=click.Choice(["disjoint", "clusters", "all"]),
    default="disjoint",
    show_default=True,
    help="Conflicts that share nothing, at least one from each cluster, or every one.",
)
@click.option("--limit", type=click.IntRange(min=1), metavar="N", help="Stop after N conflicts.")
@shared_flags
@options.write
def conflicts(model: str, **flags: Any) -> Exit:
    """List several conflicts of MODEL, each as soon as it is found."""
    output = Output.taken_from(flags, [model, flags["data"]])
    with stdout_reserved(output.as_json), ProgressLine() as line:
        problem = load(model, flags, line)
        stream = api.find_conflicts(problem, progress=line, **flags)
        for k, conflict in enumerate(() if output.as_json else stream, 1):
            with line.aside():
                read = emit_report(render_conflict(conflict, k, output.verbose) + "\n")
            if not (read or output.html or output.write):
                return output.status(conflict)
        result = stream.summary()
    if output.as_json:
        output.show(result)
    else:
        emit_report(render_ending(result, output.verbose))
    output.save(result)
    enough = sum(conflict.irreducible for conflict in result.conflicts) == flags["limit"]
    return output.status(result, answered=enough)


@click.command(short_help="Find the smallest change to the limits.")
@model_argument
@click.option(
    "--norm",
    type=click.Choice(["l1", "linf", "l2", "count"]),
    default="l1",
    show_default=True,
    help="Minimise the total change, the largest, their Euclidean size, or their number.",
)
@click.option(
    "--move",
    multiple=True,
    metavar="PATTERN",
    help="Move only these data or members, or @coefficients. May be repeated.",
)
@click.option("--relative", is_flag=True, help="Measure each change against the size of its limit.")
@click.option(
    "--optimise", is_flag=True, help="Among the smallest, take the best for the objective."
)
@shared_flags
def repair(model: str, **flags: Any) -> Exit:
    """Move the limits, bounds and fixed values of MODEL as little as will make it feasible."""
    return answer(api.find_repair, model, flags | {"move": flags["move"] or None})
