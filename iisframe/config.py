"""Settings from arguments, the environment and configuration files."""

from __future__ import annotations

import math
import os
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from numbers import Integral, Real
from typing import Any

from iisframe.errors import UsageError, suggestion
from iisframe.text import decode

_PREFIX = "IISFRAME_"
_SIZE = re.compile(r"([0-9]+(?:\.[0-9]+)?)\s*(?:([kmgt])(i)?)?b?", re.IGNORECASE)
_DEEPEST = 20  # levels of tables and arrays within one setting
_OUR_TABLE = re.compile(rb"tool\W+iisframe")


@dataclass(frozen=True)
class Settings:
    oracle: Any = None  # a name or an oracle class; None chooses by what the model needs
    method: Any = "auto"  # of find_iis
    time_limit: float | None = None
    solve_time_limit: float = 30.0  # for one integer or nonlinear test of a member
    tolerance: float = 1e-7
    max_file_bytes: int = 2 << 30  # of a model file, once decompressed
    options: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # by oracle name
    #: For each key that the environment or a file set: which variable or file, for error messages.
    origins: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False)


def load_settings(**given: Any) -> Settings:
    """The settings in force; an argument that is None is left to the next source."""
    values: dict[str, Any] = {}
    options: dict[str, dict[str, Any]] = {}
    origins: dict[str, str] = {}
    arguments = _checked({key: value for key, value in given.items() if value is not None}, "")
    for origin, layer in (*_files(), *_environment(), ("", arguments)):  # weakest first
        values |= layer
        origins |= dict.fromkeys(layer, origin)
        for oracle, table in layer.get("options", {}).items():
            options.setdefault(oracle, {}).update(table)
            origins[f"options.{oracle}"] = origin
    values["options"] = options
    return Settings(**values, origins={key: origin for key, origin in origins.items() if origin})


def _checked(layer: Mapping[str, Any], origin: str) -> dict[str, Any]:
    where = f"{origin}: " if origin else ""
    checked = {}
    for key, value in layer.items():
        if key not in _CHECKS:
            raise UsageError(f"{where}unknown setting {key!r}. {suggestion(key, _CHECKS)}")
        if _is_too_deep(value):
            raise UsageError(f"{where}{key} is nested more than {_DEEPEST} levels deep")
        try:
            # An argument may be an object, such as an oracle class, which its user checks.
            is_object = not origin and key in ("oracle", "method")
            checked[key] = value if is_object else _CHECKS[key](value)
        except ValueError as error:
            shown = text if len(text := repr(value)) <= 80 else text[:77] + "..."
            raise UsageError(f"{where}{key} must be {error}, not {shown}") from None
    return checked


def _is_too_deep(value: Any, levels: int = _DEEPEST) -> bool:
    if not isinstance(value, Mapping | list):
        return False
    parts = value.values() if isinstance(value, Mapping) else value
    return not levels or any(_is_too_deep(part, levels - 1) for part in parts)


def _toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ValueError(f"it is nested more than {_DEEPEST} levels deep") from None


def _name(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ValueError("a name")
    return value.strip()


def _real(value: Any) -> float:
    """The value as a float, or NaN, which fails every test of range."""
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan


def _time_limit(value: Any) -> float | None:
    if not (seconds := _real(value)) >= 0:
        raise ValueError("a number of seconds, 0 or more")
    return None if math.isinf(seconds) else seconds


def _solve_time_limit(value: Any) -> float:
    if not (seconds := _real(value)) > 0:
        raise ValueError("a number of seconds above 0")
    return seconds


def _tolerance(value: Any) -> float:
    if not 0 < (tolerance := _real(value)) < 1:
        raise ValueError("a number above 0 and below 1")
    return tolerance


def _size(value: Any) -> int:
    size = _real(value)
    if isinstance(value, str) and (match := _SIZE.fullmatch(value.strip())):
        power = " kmgt".index((match[2] or " ").lower())
        size = float(match[1]) * (1024 if match[3] else 1000) ** power
    if not 1 <= size < math.inf:
        raise ValueError("a number of bytes above 0, such as 5000000 or '8 GiB'")
    return int(value) if isinstance(value, Integral) else int(size)


def _options(value: Any) -> dict[str, dict[str, Any]]:
    if not isinstance(value, Mapping) or not all(isinstance(v, Mapping) for v in value.values()):
        raise ValueError("a table for each oracle, as in [options.<oracle>]")
    return {oracle: dict(_flattened(table)) for oracle, table in value.items()}


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML nests a key with dots in it, but to a solver it is one name."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "oracle": _name,
    "method": _name,
    "time_limit": _time_limit,
    "solve_time_limit": _solve_time_limit,
    "tolerance": _tolerance,
    "max_file_bytes": _size,
    "options": _options,
}
_VARIABLES = {_PREFIX + key.upper(): key for key in _CHECKS}


def _environment() -> Iterator[tuple[str, dict[str, Any]]]:
    for variable in [name for name in os.environ if name.startswith(_PREFIX)]:
        if not (text := os.environ[variable].strip()):
            continue
        if variable not in _VARIABLES:
            hint = suggestion(variable, _VARIABLES)
            raise UsageError(f"unknown environment variable {variable}. {hint}")
        key = _VARIABLES[variable]
        yield variable, _checked({key: _from_text(key, text)}, variable)


def _from_text(key: str, text: str) -> Any:
    """The value that a variable spells, or else its text, for the check to judge."""
    try:
        if key == "options":
            return _toml(f"options = {text}")["options"]
        return text if key in ("oracle", "method") else float(text)
    except ValueError:
        return text


def _files() -> Iterator[tuple[str, dict[str, Any]]]:
    """The nearest pyproject.toml that has our table, then the nearest iisframe.toml."""
    folders = _folders()
    for name in ("pyproject.toml", "iisframe.toml"):
        for folder in folders:
            path = os.path.join(folder, name)
            if os.path.isfile(path) and (layer := _parsed(path, _content(path))) is not None:
                yield path, layer
                break


def _folders() -> list[str]:
    try:
        folders = [os.getcwd()]
    except OSError:  # the working directory was deleted
        return []
    while (parent := os.path.dirname(folders[-1])) != folders[-1]:
        folders.append(parent)
    return folders


def _content(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read()
    except OSError as error:
        raise UsageError(f"cannot read {path}: {error.strerror}") from error


@lru_cache(maxsize=16)
def _parsed(path: str, content: bytes) -> dict[str, Any] | None:
    """Cached by content, since a time stamp can miss a quick edit. None if nothing is ours."""
    shared = os.path.basename(path) == "pyproject.toml"
    try:
        table = _toml(re.sub(r"\r\n?", "\n", decode(content)))
    except ValueError as error:
        if shared and not _OUR_TABLE.search(content.replace(b"\0", b"")):
            return None  # another tool's trouble
        raise UsageError(f"{path}: not valid TOML: {error}") from None
    if shared:
        tools = table.get("tool")
        if not isinstance(tools, dict) or "iisframe" not in tools:
            return None
        if not isinstance(table := tools["iisframe"], dict):
            raise UsageError(f"{path}: tool.iisframe must be a table")
    elif "tool" in table or "iisframe" in table:
        raise UsageError(f"{path}: settings go at the top of this file, under no [heading]")
    return _checked(table, path)
