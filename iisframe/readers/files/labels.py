"""The names in a model file, and the lines that they come from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from iisframe.problem import Details, Kind, Labels, Part, Side
from iisframe.problem.names.keys import Key, key_of
from iisframe.readers.files.stated import Stated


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

    def key(self, part: Part, index: int) -> Key:
        return key_of(self.name(part, index))

    def details(self, part: Part, index: int, kind: Kind, side: Side | None) -> Details:
        origins = self._origins
        line, domain = origins.lines[part][index], None
        if part == "column":
            stated = origins.columns.get(side)
            if stated and stated.lines[index]:
                line, domain = int(stated.lines[index]), stated.domains[index]
            elif side == "lower":
                domain = origins.default
        family, subscripts = self.key(part, index)
        return Details(
            family if subscripts else None,
            subscripts,
            text=origins.texts.get(index) if part == "special" else None,
            domain=domain,
            location=f"{self.title}:{line}",
        )

    def auxiliary_columns(self) -> Sequence[int]:
        return self._origins.switches
