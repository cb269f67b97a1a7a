"""The command that runs a script and diagnoses its infeasible solves."""

from __future__ import annotations

from typing import Any

import click

from iisframe.cli import options
from iisframe.cli.output import Exit, Output, emit_json, emit_report, stdout_reserved, worst
from iisframe.cli.progress import ProgressLine
from iisframe.phrases.words import plain
from iisframe.results import Diagnosis


@click.command(
    short_help="Run a script, and diagnose each infeasible solve.",
    context_settings={"allow_interspersed_args": False},
)
@click.argument("script")
@click.argument("args", nargs=-1, type=click.UNPROCESSED)
@click.option("-m", "module", is_flag=True, help="SCRIPT names a module, as for `python -m`.")
@options.analysis
@options.printing
@options.html
@options.editing
def run(script: str, args: tuple[str, ...], **flags: Any) -> int:
    """Run SCRIPT with ARGS. When one of its solves ends infeasible, diagnose that model.

    SCRIPT is a Python file, a notebook, or an installed Python command, as in `iisframe run pyomo
    solve plan.py`. Options go before SCRIPT: everything after it belongs to the script. If the
    script fails, its exit status is the command's.
    """
    from iisframe.watching import run_script
    from iisframe.watching.watcher import warn

    output = Output.taken_from(flags, [script, flags["baseline"]])
    unshown: list[Exit] = []
    if late := [arg for arg in args if arg.partition("=")[0] in ("--rerun", "--patch")]:
        note = f"{late[0]} goes to {script}. If it is meant for iisframe, put it before {script}."
        click.echo(plain(f"iisframe: {note}"), err=True)

    def show(diagnosis: Diagnosis) -> None:
        try:
            with line.aside(idle=True):
                if not output.as_json:
                    report = diagnosis.to_text(verbose=output.verbose)
                    emit_report(f"\niisframe: diagnosing the last solve.\n\n{report}\n")
        except Exception as error:  # this runs inside the script's call of its solver
            warn(error, "cannot show a diagnosis: ")
            unshown.append(Exit.INCOMPLETE)

    with stdout_reserved(output.as_json), ProgressLine() as line:
        status, found = run_script(script, list(args), on_diagnosis=show, progress=line, **flags)
    if output.as_json:
        emit_json([diagnosis.to_dict() for diagnosis in found])
    for k, diagnosis in enumerate(found, 1):
        output.save(diagnosis, k)
    if not found:
        output.explain_no_patch("no solve was diagnosed")
    ours = worst([*map(output.status, found), *unshown])
    return ours if ours is Exit.INTERRUPTED else status or ours
