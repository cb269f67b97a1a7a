"""The command that finds one conflict, in one model or in each of several."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import click

from iisframe import api
from iisframe.cli import options
from iisframe.cli.analyse import answer
from iisframe.cli.output import (
    Exit,
    Output,
    complain,
    emit_json,
    emit_report,
    stdout_reserved,
    worst,
)
from iisframe.cli.progress import ProgressLine
from iisframe.cli.workers import executor_for
from iisframe.errors import ModelError, UsageError
from iisframe.phrases.words import plain
from iisframe.problem import Problem
from iisframe.results import FORMAT, IIS


@click.command(short_help="Find one conflict: an irreducible infeasible subsystem.")
@click.argument("models", metavar="MODEL...", nargs=-1, required=True)
@click.option(
    "--method",
    metavar="NAME",
    help="auto (the default), fast, smallest, light, or a filter such as deletion or quickxplain.",
)
@options.guide
@click.option(
    "--priority",
    type=click.Choice(["rows", "columns"]),
    default="rows",
    show_default=True,
    help="What to have fewest of.",
)
@click.option("--suspects", is_flag=True, help="Mark the members whose removal alone is enough.")
@click.option(
    "--witnesses", is_flag=True, help="Add to the JSON a point for each member: it shows the need."
)
@click.option("--seed", type=click.IntRange(min=0), default=0, metavar="N", help="For the search.")
@options.reading
@options.analysis
@click.option(
    "--jobs", type=click.IntRange(min=1), default=1, metavar="N", help="Processes to use."
)
@click.option("--scheduler", metavar="ADDRESS", help="Use the Dask cluster at this address.")
@options.printing
@options.html
@options.write
def find(models: tuple[str, ...], jobs: int, scheduler: str | None, **flags: Any) -> Exit:
    """Find constraints and bounds of MODEL that cannot all hold, none of them needless.

    Several models are a batch: each is answered in turn, and --json prints a list.
    """
    if len(models) > 1 and (
        flags.pop("suspects") or flags.pop("witnesses") or flags["html"] or flags["write"]
    ):
        raise UsageError("--html, --write, --suspects and --witnesses take one model at a time")
    with executor_for(jobs, scheduler) as executor:
        if len(models) == 1:
            return answer(partial(api.find_iis, executor=executor), models[0], flags)
        return _batch(models, flags | {"executor": executor})


def _batch(models: Sequence[str], flags: dict[str, Any]) -> Exit:
    output = Output.taken_from(flags, [])
    statuses: list[Exit] = []
    records: list[dict[str, Any]] = []
    with stdout_reserved(output.as_json), ProgressLine() as line:
        for model, result in _answers(models, flags, line):
            if isinstance(result, ModelError):
                with line.aside():
                    complain(result)
                statuses.append(Exit.BAD_INPUT)
                records.append({"format": FORMAT, "source": model, "error": str(result)})
                continue
            statuses.append(output.status(result))
            if output.as_json:
                records.append(result.to_dict() | {"source": model})
            elif not _show(model, result, output, line):
                break
            if statuses[-1] is Exit.INTERRUPTED:
                break
    if output.as_json:
        emit_json(records)
    return worst(statuses)


def _show(model: str, result: IIS, output: Output, line: ProgressLine) -> bool:
    with line.aside():
        return emit_report(f"==> {plain(model)} <==\n{result.to_text(verbose=output.verbose)}\n")


def _answers(
    models: Sequence[str], flags: dict[str, Any], line: ProgressLine
) -> Iterator[tuple[str, IIS | ModelError]]:
    """Each model's answer, in order. One that cannot be read does not stop the others."""
    reading = {key: flags.pop(key) for key in ("data", "max_file_bytes")}
    failures: dict[int, ModelError] = {}

    def problems() -> Iterator[Problem]:
        for k, model in enumerate(models):
            try:
                yield api.load(model, **reading)
            except ModelError as error:
                failures[k] = error

    # Each result is fetched before its turn, which settles whether the models before it failed.
    results, ahead = api.find_each(problems(), **flags), None
    for k, model in enumerate(models):
        line.announce(f"{model}, model {k + 1} of {len(models)}")
        ahead = ahead or next(results, None)
        if k in failures:
            yield model, failures[k]
        elif ahead:
            yield model, ahead
            ahead = None
