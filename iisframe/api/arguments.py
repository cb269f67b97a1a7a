"""From the arguments of a call to its Task."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from time import monotonic
from typing import Any, Literal, TypedDict

from iisframe.analyses.iis.shrink.methods import choose_method
from iisframe.analyses.task import Task
from iisframe.config import Settings, load_settings
from iisframe.engine import ProgressCallback, Run
from iisframe.errors import UsageError, require_choice, suggestion
from iisframe.oracle import OracleChoice, choose_oracle, installed_plugins, oracle_name
from iisframe.problem.guidance import resolve
from iisframe.readers import read


class Shared(TypedDict, total=False):
    """The keywords that every analysis takes."""

    oracle: OracleChoice
    hard: Any
    groups: Any
    weights: Any
    time_limit: float | None
    solve_time_limit: float | None
    tolerance: float | None
    options: Mapping[str, Any] | None
    progress: ProgressCallback | None


def prepare(
    source: Any,
    shared: Shared,
    executor: Executor | None = None,
    *,
    method: Any = None,
    guide: Any = None,
    priority: Literal["rows", "columns"] = "rows",
    seed: int = 0,
    default_seconds: float | None = None,
) -> Task:
    started = monotonic()
    require_choice("priority", priority, ("rows", "columns"))
    require_count("seed", seed, 0)
    given: dict[str, Any] = dict(shared)
    for key in given.keys() - Shared.__optional_keys__:
        raise UsageError(f"unknown keyword {key!r}. {suggestion(key, Shared.__optional_keys__)}")
    hard, groups, weights, progress, options = (
        given.pop(key, None) for key in ("hard", "groups", "weights", "progress", "options")
    )
    if progress is not None and not callable(progress):
        raise UsageError(f"progress must be a function, not {progress!r}")
    settings = load_settings(method=method, **given)
    with _blaming(settings, "method"):
        choose_method(settings.method, priority)
    problem = read(source, settings)
    if settings.time_limit is None and given.get("time_limit") is None and default_seconds:
        settings, started = replace(settings, time_limit=default_seconds), monotonic()
    with _blaming(settings, "oracle"):
        oracle = choose_oracle(settings.oracle, problem.needs)
    settings = _with_options(settings, options, oracle_name(oracle))
    guidance = resolve(problem, hard, groups, weights, guide)
    run = Run(oracle, settings, progress, executor, started)
    return Task(run, problem, guidance, priority, seed)


def _with_options(settings: Settings, options: Any, oracle: str) -> Settings:
    """An argument may hold a table for each oracle, or just the options of the one in use."""
    if not isinstance(options or {}, Mapping):
        raise UsageError(f"options must be a mapping, not {options!r}")
    if options:
        by_oracle = all(isinstance(value, Mapping) for value in options.values())
        merged = load_settings(options=options if by_oracle else {oracle: options}).options
        settings = replace(settings, options=merged)
    plugins = installed_plugins()
    known = {*plugins.oracles, *plugins.failures, oracle}
    spellings = {name.lower(): name for name in known}
    tables: dict[str, dict[str, Any]] = {}
    for name, table in settings.options.items():
        if name.partition(":")[0].lower() not in spellings and name not in known:
            with _blaming(settings, f"options.{name}"):
                raise UsageError(
                    f"options for an unknown oracle {name!r}. {suggestion(name, known)}"
                )
        spelled = name if name in known else spellings.get(name.lower(), name)
        tables.setdefault(spelled, {}).update(table)
    return replace(settings, options=tables)


def require_count(name: str, value: Any, least: int) -> None:
    if not hasattr(value, "__index__") or isinstance(value, bool) or value < least:
        raise UsageError(f"{name} must be a whole number, {least} or more, not {value!r}")


@contextmanager
def _blaming(settings: Settings, key: str) -> Iterator[None]:
    """Name the file or the variable that a wrong setting came from."""
    try:
        yield
    except UsageError as error:
        if key not in settings.origins:
            raise
        raise UsageError(f"{settings.origins[key]}: {error}") from None
