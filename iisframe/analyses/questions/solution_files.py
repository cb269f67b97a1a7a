"""The values in a JSON file, or in the solution file of a solver."""

from __future__ import annotations

import html
import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from iisframe.errors import UsageError
from iisframe.text import decode

#: What Gurobi, SCIP, CBC and the MIPLIB format write above the values.
_HEADER = re.compile(r"#|=obj=|solution status:|objective value:|.* - objective value", re.I)
_CBC = re.compile(r"(?:\*\*)?\s*\d+\s+(\S+)\s+(\S+)\s+\S+")
_HIGHS_COLUMNS = re.compile(r"^# Columns -?\d+\n(.*?)(?=^#|\Z)", re.M | re.S)
_XML_VARIABLE = re.compile(r"<variable\s([^>]*)>")
_XML_ATTRIBUTE = re.compile(r'(\w+)="([^"]*)"')


def read_values(path: str | os.PathLike[str]) -> tuple[dict[str, Any], bool]:
    """Return the values by name, and whether the format leaves out those that are zero."""
    try:
        text = decode(Path(path).expanduser().read_bytes()).replace("\r\n", "\n").strip()
        if text.startswith(("{", "[")):
            values, sparse = _from_json(json.loads(text))
        else:
            values, sparse = dict(_xml(text) if text.startswith("<") else _lines(text)), True
    except OSError as error:
        raise UsageError(f"cannot read {path}: {error.strerror or error}") from error
    except (ValueError, RecursionError) as error:
        raise UsageError(f"cannot read {path}: {error}") from error
    # SCIP writes only its header for a solution that is all zeros.
    if not values and not re.search(r"(?im)^(objective value:|=obj=|optimal - )", text):
        raise UsageError(f"cannot read {path}: it holds no values")
    return values, sparse


def _from_json(content: Any) -> tuple[dict[str, Any], bool]:
    if not isinstance(content, dict):
        raise ValueError("expected an object that maps names to values")
    if "format" in content and "result" in content:  # a result of ours
        content = content.get("point") or {}
    if not isinstance(listed := content.get("Vars"), list):
        return content, False
    if not all(isinstance(entry, dict) and {"VarName", "X"} <= entry.keys() for entry in listed):
        raise ValueError("each entry of Vars needs a VarName and an X")
    return {entry["VarName"]: entry["X"] for entry in listed}, True


def _xml(text: str) -> Iterator[tuple[str, float]]:
    """CPLEX's format. Of a pool of solutions, the first is read."""
    for element in _XML_VARIABLE.findall(text.partition("</variables>")[0]):
        attributes = dict(_XML_ATTRIBUTE.findall(element))
        if not {"name", "value"} <= attributes.keys():
            raise ValueError("a <variable> lacks its name or its value")
        yield html.unescape(attributes["name"]), float(attributes["value"])


def _lines(text: str) -> Iterator[tuple[str, float]]:
    """A name and a value on each line. HiGHS and CBC add to that."""
    if text.startswith("Model status"):
        text = match[1] if (match := _HIGHS_COLUMNS.search(text + "\n")) else ""
    numbered = " - objective value" in text.partition("\n")[0]
    for line in filter(None, map(str.strip, text.splitlines())):
        if _HEADER.match(line):
            continue
        match = _CBC.fullmatch(line) if numbered else None
        try:
            name, value, *_ = match.groups() if match else line.split()
            yield name, float(value)
        except ValueError:
            raise ValueError(f"expected a name and a value, not {line[:60]!r}") from None
