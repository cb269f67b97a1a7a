"""The command that rechecks a saved result."""

from __future__ import annotations

import json
from typing import Any, BinaryIO

import click

from iisframe import api
from iisframe.cli import options
from iisframe.cli.analyse import load
from iisframe.cli.output import Exit, emit, emit_json, stdout_reserved
from iisframe.cli.progress import ProgressLine
from iisframe.errors import UsageError
from iisframe.phrases.words import plain
from iisframe.results import FORMAT

_VERDICTS = {
    True: ("Verified", Exit.ANSWERED),
    False: ("Rejected", Exit.REJECTED),
    None: ("Undecided", Exit.INCOMPLETE),
}


@click.command(short_help="Recheck a saved result against its model.")
@click.argument("model")
@click.argument("result", type=click.File("rb"))
@options.reading
@options.oracle
@options.time_limit
@options.as_json
@options.log
def verify(model: str, result: BinaryIO, as_json: bool, **flags: Any) -> Exit:
    """Recheck RESULT against MODEL.

    RESULT holds the --json output of find, conflicts or diagnose; - reads standard input.
    """
    saved = _parse(result)
    with stdout_reserved(as_json), ProgressLine() as line:
        problem = load(model, flags, line)
        line.announce("checking")
        verification = api.verify(problem, saved, **flags)
    holds, reason = verification.holds, verification.reason
    word, status = _VERDICTS[holds]
    if as_json:
        emit_json({"format": FORMAT, "result": "verification", "holds": holds, "reason": reason})
    else:
        emit(plain(f"{word}: {reason}"))
    return status


def _parse(file: BinaryIO) -> dict[str, Any]:
    name = getattr(file, "name", "the result")
    try:
        saved = json.loads(file.read())  # as bytes, so that UTF-16 and byte-order marks are read
    except (OSError, ValueError, RecursionError) as error:
        raise UsageError(f"cannot read {name} as JSON: {error}") from error
    if not isinstance(saved, dict):
        raise UsageError(f"{name} does not hold one result: save it with --json, for one model")
    return saved
