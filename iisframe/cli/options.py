"""The flags that commands share. Each one arrives under the name of the keyword that it sets."""

from __future__ import annotations

import logging
import math
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import click

from iisframe.phrases.words import plain

F = TypeVar("F", bound=Callable[..., Any])
Pairs = Sequence[tuple[str, str]]

_MODEL_EXTENSIONS = (".lp", ".ilp", ".mps", ".py")


def combined(*decorators: Callable[[Any], Any]) -> Callable[[F], F]:
    def decorate(command: F) -> F:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def _pairs(param: click.Parameter, values: Sequence[str], *, last: bool = False) -> Pairs:
    """Split at the first `=`, or at the last where the left side is a pattern."""
    parts = [value.rpartition("=") if last else value.partition("=") for value in values]
    for value, (left, _, right) in zip(values, parts, strict=True):
        if not (left and right):
            raise click.BadParameter(f"{value!r} is not of the form {param.metavar}")
    return [(left, right) for left, _, right in parts]


def _collected(pairs: Pairs) -> dict[str, list[str]]:
    return {key: [value for k, value in pairs if k == key] for key, _ in pairs}


def _weights(_: click.Context, param: click.Parameter, values: Sequence[str]) -> Any:
    pairs = _pairs(param, values, last=True)
    try:
        return [(pattern, float(weight)) for pattern, weight in pairs] or None
    except ValueError as error:
        raise click.BadParameter(str(error)) from error


def _guide(_: click.Context, param: click.Parameter, values: Sequence[str]) -> Any:
    return _collected(_pairs(param, values)) or None


def _groups(_: click.Context, param: click.Parameter, values: Sequence[str]) -> Any:
    if "families" in values:
        if len(values) > 1:
            raise click.BadParameter("'families' groups everything, so it stands alone")
        return "families"
    if not any("=" in value for value in values):
        return list(values) or None
    return _collected([_pairs(param, [v])[0] if "=" in v else (v, v) for v in values])


def _solver_options(_: click.Context, param: click.Parameter, values: Sequence[str]) -> Any:
    return {key: _typed(value) for key, value in _pairs(param, values)} or None


def _typed(text: str) -> object:
    for convert in (int, float):
        with suppress(ValueError):
            if not math.isnan(value := convert(text)):
                return value
    return {"true": True, "false": False}.get(text.lower(), text)


def output_path(_: click.Context, param: click.Parameter, path: str | None) -> str | None:
    """Refuse now what would fail after a long analysis."""
    if path is None:
        return None
    path = os.path.expanduser(path)
    folder = os.path.dirname(path) or "."
    if not path or os.path.isdir(path):
        raise click.BadParameter(f"{path!r} is a folder, not a file")
    if not os.path.isdir(folder):
        raise click.BadParameter(f"there is no folder {folder!r}")
    if not os.access(path if os.path.exists(path) else folder, os.W_OK):
        raise click.BadParameter(f"{path!r} is not writable")
    return path


def _model_path(ctx: click.Context, param: click.Parameter, path: str | None) -> str | None:
    if path is not None and os.path.splitext(path)[1].lower() not in _MODEL_EXTENSIONS:
        raise click.BadParameter(f"the extension must be one of {', '.join(_MODEL_EXTENSIONS)}")
    return output_path(ctx, param, path)


class _PlainFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return plain(super().formatMessage(record))


@contextmanager
def _logging_at(level: str) -> Iterator[None]:
    logger, handler = logging.getLogger("iisframe"), logging.StreamHandler()
    handler.setFormatter(_PlainFormatter("%(levelname)s %(name)s: %(message)s"))
    before = logger.level
    logger.setLevel(level.upper())
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(before)


def _log(ctx: click.Context, _: click.Parameter, level: str | None) -> None:
    if level:
        ctx.with_resource(_logging_at(level))
        ctx.meta["logging"] = True


def _seconds(flag: str, text: str) -> Callable[[F], F]:
    return click.option(flag, type=float, metavar="SECONDS", help=text)


def _repeated(flag: str, name: str, metavar: str, text: str, parse: Any = None) -> Callable[[F], F]:
    return click.option(
        flag, name, multiple=True, metavar=metavar, callback=parse, help=f"{text} Repeatable."
    )


reading = combined(
    click.option("--data", metavar="FILE", help="The data of a Pyomo AbstractModel."),
    click.option(
        "--max-file-bytes",
        metavar="SIZE",
        help="Refuse a model file that is larger once decompressed, such as 8GiB.",
    ),
)

oracle = click.option("--oracle", metavar="NAME", help="The solver: see `iisframe oracles`.")
time_limit = _seconds("--time-limit", "Stop then, with the best answer so far.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, and nothing else.")
log = click.option(
    "--log",
    type=click.Choice(["debug", "info", "warning", "error"], case_sensitive=False),
    callback=_log,
    expose_value=False,
    help="Log to standard error at this level.",
)

analysis = combined(
    oracle,
    _repeated(
        "--hard",
        "hard",
        "PATTERN",
        "What always holds and is never blamed: a name with * and ?, or a class such as @bounds.",
    ),
    _repeated(
        "--group",
        "groups",
        "[NAME=]PATTERN",
        "Treat what matches as one member; 'families' does so for every indexed name.",
        _groups,
    ),
    _repeated("--weight", "weights", "PATTERN=W", "The cost of blaming a member.", _weights),
    time_limit,
    _seconds("--solve-time-limit", "The limit for one integer or nonlinear test."),
    click.option("--tolerance", type=float, metavar="T", help="The feasibility tolerance."),
    _repeated("--option", "options", "KEY=VALUE", "An option of the solver.", _solver_options),
)

guide = _repeated(
    "--guide", "guide", "CODE=PATTERN", "Steer: remove, encourage, discourage or keep.", _guide
)

printing = combined(
    click.option("-v", "--verbose", is_flag=True, help="Fold and shorten nothing."),
    as_json,
    click.option("--check", is_flag=True, help="Exit with 1 if the model is infeasible."),
    log,
)
html = click.option("--html", metavar="FILE", callback=output_path, help="Also save a web page.")
write = click.option(
    "--write",
    metavar="FILE",
    callback=_model_path,
    help="Also save the conflict as a model: .lp, .ilp, .mps or .py.",
)
editing = combined(
    click.option(
        "--baseline",
        metavar="MODEL",
        help="Find the change since this model solved. For run, 'last' is the last that did.",
    ),
    _repeated("--zero", "zero", "PATTERN", "Variables to hold at zero, such as unmet demand."),
    click.option(
        "--rerun",
        is_flag=True,
        help="Let the script be run again, up to its solve, to find the numbers that were typed.",
    ),
    click.option(
        "--patch",
        metavar="FILE",
        callback=output_path,
        help="Also save the first edit as a patch, for `git apply`.",
    ),
)
