"""The names in a model file, and the lines that they come from."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from iisframe.problem import Details, Kind, Labels, Part, Side
from iisframe.readers.files.stated import Stated

_INDEXED = re.compile(r"([^\[(]+?)_?(?:\[([^\[\]]+)\]|\(([^()]+)\))(?:_|#[0-9]+)?")
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")


@dataclass(frozen=True)
class Origins:
    lines: Mapping[Part, Sequence[int]]  # where each row, column and special is first named
    columns: Mapping[Side | None, Stated]  # integralities are under None
    texts: Mapping[int, str]  # of special constraints
    default: str | None  # what a lower bound of 0 that no line states is said to come from
    switches: Sequence[int]  # the columns that stand for no variable of the file


class FileLabels(Labels):
    def __init__(
        self,
        title: str,
        rows: Sequence[str],
        columns: Sequence[str],
        specials: Sequence[str],
        origins: Origins,
        notes: Sequence[str],
    ) -> None:
        super().__init__(title, rows, columns, specials, notes=notes)
        self._origins = origins

    def details(self, part: Part, index: int, kind: Kind, side: Side | None) -> Details:
        origins = self._origins
        line, domain = origins.lines[part][index], None
        if part == "column":
            stated = origins.columns.get(side)
            if stated and stated.lines[index]:
                line, domain = int(stated.lines[index]), stated.domains[index]
            elif side == "lower":
                domain = origins.default
        family, subscripts = _split(self.name(part, index))
        return Details(
            family,
            subscripts,
            text=origins.texts.get(index) if part == "special" else None,
            domain=domain,
            location=f"{self.title}:{line}",
        )

    def auxiliary_columns(self) -> Sequence[int]:
        return self._origins.switches

    def family(self, part: Part, index: int) -> str:
        match = _INDEXED.fullmatch(self.name(part, index))
        return match[1] if match else super().family(part, index)


def _split(name: str) -> tuple[str | None, tuple[int | str, ...]]:
    """`x[1,a]`, GLPK's `x(1,a)`, Pyomo's `x(1_a)` and PuLP's `x_(1,_'a')` as "x", (1, "a")."""
    match = _INDEXED.fullmatch(name)
    if match is None:
        return None, ()
    family, square, round_ = match.groups()
    parts = square.split(",") if square else round_.split("," if "," in round_ else "_")
    bare = [part.strip("_' ") for part in parts]
    return family, tuple(int(part) if _WHOLE.fullmatch(part) else part for part in bare)
