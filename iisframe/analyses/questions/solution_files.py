"""The values in a JSON file, or in the solution file of a solver."""

from __future__ import annotations

import html
import json
import os
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise, takewhile
from pathlib import Path
from typing import Any

from iisframe.analyses.questions.naming import Variables
from iisframe.errors import UsageError
from iisframe.problem import Problem
from iisframe.text import decode

Pairs = Iterator[tuple[str, float]]

_BYTES, _BYTES_EACH = 16 << 20, 2000  # a plan's limit, and more for each row and column
#: What Gurobi, SCIP and the MIPLIB format write above the values.
_HEADER = re.compile(r"#|=obj=|solution status:|objective value:", re.I)
_PLAIN = re.compile(r"(?P<name>\S+)\s+(?P<value>\S+)(?:\s+(?:\(obj:[^)]*\)|#.*))?")
_CSV = re.compile(r"(?P<name>.+),(?P<value>[^,]+)")
_CBC = re.compile(r"(?:\*\*\s*)?(?P<place>\d+)\s+(?P<name>\S+)\s+(?P<value>\S+)\s+\S+")
_HIGHS_SPARSE = re.compile(r"(?P<name>\S+)\s+(?P<value>\S+)\s+\d+")
_HIGHS_PRETTY = re.compile(
    r"\d+\s++(?:[A-Z]{2}\s+)?+\S+\s+\S+\s+(?P<value>\S+)\s++(?:\S+\s+){0,2}(?P<name>\S+)"
)
_GLPK = re.compile(r"\d+ (?P<name>\S+)\s+(?:(?:B|N[LUFS]|\*)\s+)?(?P<value>\S+).*")
_XML_VARIABLE = re.compile(r"<variable\s([^<>]*)>")
_XML_ATTRIBUTE = re.compile(r'\b(\w+)="([^"]*)"')
#: Pyomo and PuLP add these columns to the files that they give a solver.
_DUMMIES = ("ONE_VAR_CONSTANT", "__dummy")


def read_values(path: str | os.PathLike[str], problem: Problem) -> tuple[dict[str, Any], bool]:
    """Return the values by name, and whether the format leaves out those that are zero."""
    try:
        text = _text(Path(path).expanduser(), problem)
        if text.startswith(("{", "[")):
            values, sparse = _from_json(json.loads(text, object_pairs_hook=_once_each))
        else:
            values, sparse = _once_each(_xml(text) if text.startswith("<") else _lines(text)), True
    except OSError as error:
        raise UsageError(f"cannot read {path}: {error.strerror or error}") from error
    except (ValueError, RecursionError) as error:
        raise UsageError(f"cannot read {path}: {error}") from error
    # A solver writes only its header for a solution that is all zeros.
    if not values and not re.search(r"(?im)^(objective value:|=obj=|optimal - |# columns )", text):
        raise UsageError(f"cannot read {path}: it holds no values")
    for name in _DUMMIES:
        if name in values and Variables(problem).find(name) is None:
            del values[name]
    return values, sparse


def _text(path: Path, problem: Problem) -> str:
    most = _BYTES + _BYTES_EACH * (problem.n_rows + problem.n_columns)
    with path.open("rb") as file:
        # A pipe has no size, so the read is bounded too.
        if path.stat().st_size > most or len(content := file.read(most + 1)) > most:
            raise ValueError(f"it has over {most:,} bytes, too many for a plan of this model")
    return decode(content).replace("\r\n", "\n").replace("\r", "\n").strip()


def _once_each(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    found = {}
    for name, value in pairs:
        if name in found:
            raise ValueError(f"it gives {name[:60]!r} twice")
        found[name] = value
    return found


def _from_json(content: Any) -> tuple[dict[str, Any], bool]:
    if not isinstance(content, dict):
        raise ValueError("expected an object that maps names to values")
    if "format" in content and "result" in content:  # a result of ours
        content = content.get("point") or {}
    if not isinstance(listed := content.get("Vars"), list):
        return content, False
    if not all(isinstance(entry, dict) and {"VarName", "X"} <= entry.keys() for entry in listed):
        raise ValueError("each entry of Vars needs a VarName and an X")
    return _once_each((str(entry["VarName"]), entry["X"]) for entry in listed), True


def _xml(text: str) -> Pairs:
    """CPLEX's format. Of a pool of solutions, the first is read."""
    for element in _XML_VARIABLE.findall(text.partition("</variables>")[0]):
        attributes = dict(_XML_ATTRIBUTE.findall(element))
        if not {"name", "value"} <= attributes.keys():
            raise ValueError("a <variable> lacks its name or its value")
        yield html.unescape(attributes["name"]), float(attributes["value"])


def _lines(text: str) -> Pairs:
    """Tell the style by the first line, and read the rest in it."""
    first, _, rest = text.partition("\n")
    for pattern, style in _STYLES.items():
        if re.match(pattern, first):
            return style(rest)
    return _pairs(_PLAIN, (line for line in _filled(text) if not _HEADER.match(line)))


def _filled(text: str) -> Iterator[str]:
    return filter(None, (line[0].strip() for line in re.finditer(".+", text)))


def _pairs(pattern: re.Pattern[str], lines: Iterable[str]) -> Pairs:
    for line in lines:
        try:
            if not (match := pattern.fullmatch(line)):
                raise ValueError
            yield match["name"], float(match["value"])
        except ValueError:
            raise ValueError(f"expected a name and a value, not {line[:60]!r}") from None


def _cbc(text: str) -> Pairs:
    """With `printingOptions all` the rows come first, and then the numbering starts again."""
    lines = list(_filled(text))
    places = [int(match["place"]) if (match := _CBC.fullmatch(line)) else -1 for line in lines]
    restarts = (k for k, (a, b) in enumerate(pairwise(places), 1) if 0 <= b <= a)
    return _pairs(_CBC, lines[next(restarts, 0) :])


def _highs_raw(text: str) -> Pairs:
    head, _, rest = text.partition("# Columns ")[2].partition("\n")
    lines = list(takewhile(lambda line: line[0] != "#", _filled(rest)))
    if head and len(lines) != abs(int(head.split()[0])):
        raise ValueError("it holds other than the number of values that it announces")
    return _pairs(_HIGHS_SPARSE if head.startswith("-") else _PLAIN, lines)


def _highs_pretty(text: str) -> Pairs:
    head, _, rest = text.partition("\n")
    lines = takewhile(lambda line: line != "Rows", _filled(rest))
    return _pairs(_HIGHS_PRETTY, lines) if head.endswith("Name") else _unnamed(text)


def _glpk_report(text: str) -> Pairs:
    table = text.partition(" Column name ")[2].partition("-\n")[2].partition("\n\n")[0]
    # After a long name, the numbers are on the next line.
    return _pairs(_GLPK, _filled(table.replace("\n" + " " * 20, " ")))


def _unnamed(text: str) -> Pairs:
    """A solver's order of columns need not be the model's, so a position names no variable."""
    raise ValueError("this style gives no names of variables. Write the solver's default style")


def _not_a_plan(text: str) -> Pairs:
    raise ValueError("it holds ranges or bounds, not values. Write the solver's default style")


_STYLES: dict[str, Callable[[str], Pairs]] = {
    r".* - objective value": _cbc,
    r"name,solution$": lambda text: _pairs(_CSV, _filled(text)),
    r"\w+ ranging,|(LO|UP|FX) BOUND": _not_a_plan,
    r"Model status$": _highs_raw,
    r"Columns$": _highs_pretty,
    r"Problem:": _glpk_report,
    r"c Problem:|\d+ \d+ : Number of columns": _unnamed,
}
