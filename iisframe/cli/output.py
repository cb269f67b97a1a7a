"""Standard output, output files and the exit status."""

from __future__ import annotations

import json
import math
import os
import re
import sys
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from enum import IntEnum
from shlex import quote
from typing import Any

import click

from iisframe.atomic import write_text
from iisframe.cli.terminal import for_terminal
from iisframe.errors import UsageError
from iisframe.phrases.words import plain
from iisframe.readers.script import output_to_stderr
from iisframe.report.verdicts import conflicts_of
from iisframe.results import Diagnosis, Result, Status


class Exit(IntEnum):
    ANSWERED = 0
    REJECTED = 1  # infeasible under --check, or a result that does not hold
    BAD_INPUT = 2
    INCOMPLETE = 3
    INTERRUPTED = 130


_GRAVITY = (Exit.ANSWERED, Exit.INCOMPLETE, Exit.REJECTED, Exit.BAD_INPUT, Exit.INTERRUPTED)


def worst(statuses: Iterable[Exit]) -> Exit:
    return max(statuses, key=_GRAVITY.index, default=Exit.ANSWERED)


def complain(error: object) -> None:
    click.echo("Error: " + "\n".join(map(plain, str(error).split("\n"))), err=True)


def emit(text: str) -> bool:
    """Print, whatever the terminal can show. False if the reader has gone, as `head` does."""
    stream = sys.stdout
    if stream is None:
        return False
    encoding = stream.encoding or "ascii"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding) + "\n")
        stream.flush()
    except OSError as error:
        # Or Python would try the same bytes again as it exits, and print a traceback.
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        if isinstance(error, BrokenPipeError):
            return False
        raise UsageError(f"cannot write to standard output: {error.strerror}") from error
    return True


def emit_report(text: str) -> bool:
    return emit(for_terminal(text) if sys.stdout and sys.stdout.isatty() else text)


def emit_json(value: Any) -> None:
    emit(json.dumps(_strict(value), indent=2, allow_nan=False))


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def stdout_reserved(reserved: bool) -> AbstractContextManager[None]:
    """Keep standard output for the answer, if asked to."""
    return output_to_stderr() if reserved else nullcontext()


@dataclass(frozen=True)
class Output:
    """What the user asked to be done with a result."""

    verbose: bool = False
    as_json: bool = False
    check: bool = False
    html: str | None = None
    write: str | None = None
    patch: str | None = None

    @classmethod
    def taken_from(cls, flags: dict[str, Any], inputs: Sequence[str | None]) -> Output:
        """Remove the output flags from a command's, which leaves the keywords of its analysis."""
        output = cls(**{name: flags.pop(name) for name in cls.__annotations__ if name in flags})
        for path in filter(None, (output.html, output.write, output.patch)):
            if any(_same_file(path, source) for source in inputs if source):
                raise UsageError(f"{path} is an input of this command, and would be overwritten")
        return output

    def show(self, result: Result) -> None:
        if self.as_json:
            emit_json(result.to_dict())
        else:
            emit_report(result.to_text(verbose=self.verbose))

    def save(self, result: Result, position: int = 1) -> None:
        """Called after `show`, so that a failure here does not lose the answer."""
        if self.html:
            write_text(_numbered(self.html, position), result.to_html())
        if self.write:
            conflicts = conflicts_of(result)
            for k, conflict in enumerate(conflicts, 1):
                conflict.write(_numbered(self.write, k))
            if not conflicts:
                click.echo(f"There is no conflict to write to {plain(self.write)}.", err=True)
        if self.patch:
            self._save_patch(result, _numbered(self.patch, position))

    def _save_patch(self, result: Result, path: str) -> None:
        edits = result.edits if isinstance(result, Diagnosis) else ()
        if not edits:
            self.explain_no_patch("there is no edit", path)
        elif edits[0].patch:
            write_text(path, edits[0].patch)
            saved = f"Saved the edit to {edits[0].name} in {path}"
            click.echo(plain(f"{saved}. Read it, then run: git apply {quote(path)}"), err=True)
        elif edits[0].checked == "rebuild":
            why = "the file to edit is not UTF-8, or lies outside the working folder"
            self.explain_no_patch(why, path)
        else:
            why = "the text to change is not known for certain"
            advice = "Make the edit by hand or, for a script, try --rerun"
            self.explain_no_patch(f"{why}. {advice}", path)

    def explain_no_patch(self, why: str, path: str | None = None) -> None:
        if path := path or self.patch:
            stale = " The file that is there is an older one." if os.path.isfile(path) else ""
            click.echo(f"No patch was written to {plain(path)}: {why}.{stale}", err=True)

    def status(self, result: Result, answered: bool = False) -> Exit:
        if result.stats.stopped == "interrupted":
            return Exit.INTERRUPTED
        uses_slack = isinstance(result, Diagnosis) and result.in_use
        if self.check and (result.status is Status.INFEASIBLE or uses_slack):
            return Exit.REJECTED
        return Exit.ANSWERED if answered or result.complete else Exit.INCOMPLETE

    def deliver(self, result: Result) -> Exit:
        self.show(result)
        self.save(result)
        return self.status(result)


def _same_file(path: str, source: str) -> bool:
    with suppress(OSError, ValueError):
        return os.path.samefile(path, re.sub(r"(?i)(\.py|\.ipynb):\w*$", r"\1", source))
    return False


def _numbered(path: str, position: int) -> str:
    """conflict.lp, conflict-2.lp, conflict-3.lp."""
    stem, extension = os.path.splitext(path)
    return path if position == 1 else f"{stem}-{position}{extension}"
