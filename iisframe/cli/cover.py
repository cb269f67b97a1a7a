"""The command that finds members to drop."""

from __future__ import annotations

from typing import Any

import click

from iisframe import api
from iisframe.cli.analyse import answer, model_argument, shared_flags
from iisframe.cli.output import Exit


@click.command(short_help="Find the fewest members to drop.")
@model_argument
@click.option(
    "--method",
    metavar="NAME",
    default="auto",
    show_default=True,
    help="auto, exact, phase1, chinneck1 to chinneck4, big-m, two-phase, parametric or thermal.",
)
@click.option(
    "-k",
    type=click.IntRange(min=1),
    default=7,
    metavar="N",
    show_default=True,
    help="The candidates that chinneck2 to chinneck4 try at each step.",
)
@shared_flags
def cover(model: str, **flags: Any) -> Exit:
    """Find the fewest constraints and bounds to drop from MODEL to make it feasible."""
    return answer(api.find_cover, model, flags)
