"""The `iisframe` command."""

from __future__ import annotations

import os
import sys
import threading
import traceback
from contextlib import suppress
from typing import Any

import click

from iisframe.cli import analyse, batch, cover, mipcc, oracles, questions, run, verify
from iisframe.cli.output import Exit, complain
from iisframe.errors import IISFrameError
from iisframe.phrases.words import plain

__all__ = ["main"]


class _Commands(click.Group):
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        try:
            return super().__call__(*args, **kwargs)
        except SystemExit as end:
            # A user's script is owed a normal exit, which flushes its files.
            if sys.argv[1:2] != ["run"] and isinstance(end.code, int):
                _leave_abandoned_solves(end.code)
            raise

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)  # the one to remember comes first

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.commands and os.path.isfile(cmd_name):
            ctx.fail(f"a command comes first, as in: iisframe diagnose {plain(cmd_name)}")
        return super().get_command(ctx, cmd_name)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            ctx.exit(int(super().invoke(ctx)))
        except IISFrameError as error:
            complain(error)
            ctx.exit(Exit.BAD_INPUT)
        except MemoryError:
            complain("out of memory")
            ctx.exit(Exit.INCOMPLETE)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(Exit.INTERRUPTED)
        except (click.ClickException, click.exceptions.Exit, click.Abort):
            raise
        except Exception:
            # Python's own status for this is 1, which a caller would read as "infeasible".
            traceback.print_exc()
            complain("this is a fault in iisframe or in a plugin, not in the model")
            ctx.exit(Exit.INCOMPLETE)


def _leave_abandoned_solves(status: int) -> None:
    """Python would wait for a solver that has not yet noticed the time limit or Ctrl-C."""
    if any(thread.name == "iisframe-solve" for thread in threading.enumerate()):
        for stream in filter(None, (sys.stdout, sys.stderr)):
            with suppress(OSError, ValueError):
                stream.flush()
        os._exit(status)


@click.group(
    cls=_Commands,
    commands=[
        analyse.diagnose,
        batch.find,
        analyse.conflicts,
        cover.cover,
        analyse.repair,
        *questions.COMMANDS,
        verify.verify,
        run.run,
        mipcc.mipcc,
        oracles.oracles,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit status: 0 answered; 1 infeasible (with --check) or rejected by verify; "
    "2 bad input or usage; 3 no complete answer; 130 interrupted.",
)
@click.version_option(package_name="iisframe", message="iisframe %(version)s")
def main() -> None:
    """Find out why an optimisation model is infeasible, and what to change.

    Start with `iisframe diagnose MODEL`. A model is an .mps, .lp or .nl file, plain or
    compressed, or a script or notebook that uses Pyomo, linopy, PyPSA, PuLP, cvxpy, gurobipy or
    OR-Tools: model.py, model.ipynb, or model.py:name to choose among its models.
    """
