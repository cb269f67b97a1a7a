"""The commands that ask about a model that may well be feasible."""

from __future__ import annotations

from typing import Any

import click

from iisframe.api import questions
from iisframe.cli import options
from iisframe.cli.analyse import answer, model_argument, shared_flags
from iisframe.cli.output import Exit, Output
from iisframe.problem import Problem
from iisframe.results import Result


@click.command("why-not", short_help="Say why a wish cannot be had, or what it costs.")
@model_argument
@click.argument("wishes", metavar="WISH...", nargs=-1, required=True)
@shared_flags
@options.write
def why_not(model: str, wishes: tuple[str, ...], **flags: Any) -> Exit:
    """Say why MODEL cannot grant each WISH, or what the wishes cost in the objective if it can.

    A wish is a linear comparison, such as "tables >= 30", "objective <= 1000" or
    "sum(ship[*,north]) <= 2 * stock".
    """
    return answer(lambda problem, **more: questions.why_not(problem, *wishes, **more), model, flags)


@click.command(short_help="List what a known plan breaks.")
@model_argument
@click.argument("point", metavar="[PLAN]", required=False)
@shared_flags
def violations(model: str, **flags: Any) -> Exit:
    """List the constraints and bounds of MODEL that PLAN breaks, worst first.

    PLAN is JSON that maps names to values, or a solution file of HiGHS, SCIP, CBC, Gurobi or
    CPLEX. Without it, the values in the model are checked. --check fails if anything is broken.
    """
    Output.taken_from(dict(flags), [flags["point"]])  # refuses to write over the plan
    return answer(questions.violations, model, flags)


@click.command(short_help="List the members that may be in some conflict.")
@model_argument
@shared_flags
def involved(model: str, **flags: Any) -> Exit:
    """List the members of MODEL that may be in some conflict. The others are in none."""
    return answer(questions.find_involved, model, flags)


@click.command(short_help="List the variables that can only be zero.")
@model_argument
@click.option("--why", metavar="VARIABLE", help="Explain this one instead.")
@shared_flags
def blocked(model: str, why: str | None, **flags: Any) -> Exit:
    """List the variables of MODEL that are zero at every feasible point, and explain the first."""

    def analysis(problem: Problem, **more: Any) -> Result:
        found = questions.find_blocked(problem, **more)
        return found if why is None or found.status != "feasible" else found.why(why)

    return answer(analysis, model, flags)


@click.command(short_help="Say which objectives cannot all be at their best.")
@model_argument
@click.argument("objectives", metavar="[OBJECTIVE]...", nargs=-1)
@shared_flags
def tradeoffs(model: str, objectives: tuple[str, ...], **flags: Any) -> Exit:
    """Say which objectives of MODEL cannot all be at their best, and why.

    An OBJECTIVE is a name, or text such as "max tables". By default, all that the model has are
    taken, active or not.
    """
    return answer(questions.find_tradeoffs, model, flags | {"objectives": objectives or None})


@click.command(short_help="Find any feasible point, quickly.")
@model_argument
@shared_flags
def point(model: str, **flags: Any) -> Exit:
    """Find a point that satisfies MODEL, with no regard to its objective, and check it."""
    return answer(questions.find_point, model, flags)


COMMANDS = (why_not, violations, blocked, tradeoffs, involved, point)
