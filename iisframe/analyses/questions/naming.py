"""From the ways in which a user names a variable to its column."""

from __future__ import annotations

import re
from collections.abc import Callable
from difflib import get_close_matches
from functools import cached_property
from itertools import islice
from typing import Any

from iisframe.errors import UsageError
from iisframe.problem import Problem

_SUGGEST_AMONG = 5000


def _unspaced(name: str) -> str:
    """`x[a, 'b c']` and `x[a,b c]` are one name."""
    return re.sub(r"(?<=,) +|['\"]", "", name)


def _as_in_files(name: str) -> str:
    """Modelling layers write `x[a,2]` to a file as `x(a_2)` or `x_a_2`."""
    return re.sub(r"[\W_]+", "_", name).strip("_")


class Variables:
    """The user's variables, without those that a reader added."""

    def __init__(self, problem: Problem) -> None:
        self.labels = problem.labels
        added = set(self.labels.auxiliary_columns())
        own = (j for j in range(problem.n_columns) if j not in added)
        self.columns = {self.labels.name("column", j): j for j in own}

    def _spelt(self, spelling: Callable[[str], str]) -> dict[str, int | None]:
        """Index the names by another spelling. One that two variables share names neither."""
        found: dict[str, int | None] = {}
        for name, j in self.columns.items():
            key = spelling(name)
            found[key] = None if key in found else j
        return found

    @cached_property
    def _unspaced(self) -> dict[str, int | None]:
        return self._spelt(_unspaced)

    @cached_property
    def _in_files(self) -> dict[str, int | None]:
        return self._spelt(_as_in_files)

    def find(self, name: str) -> int | None:
        column = self.columns.get(name)
        return self._unspaced.get(_unspaced(name)) if column is None else column

    def column(self, variable: Any) -> int:
        """Return the column of a name, as the model or a file spells it, or of a live variable."""
        if isinstance(variable, str):
            column = self.find(variable)
            column = self._in_files.get(_as_in_files(variable)) if column is None else column
            if column is None:
                raise UsageError(self.unknown(variable))
            return column
        columns = (self.labels.find(variable) or {}).get("column", ())
        if len(columns) != 1:
            name = getattr(variable, "name", variable)
            raise UsageError(f"{name!r} is not one variable of the model")
        return int(columns[0])

    def matching(self, pattern: str) -> list[int]:
        """Return the columns that a pattern with * and ?, or the name of a family, stands for."""
        body = re.escape(_unspaced(pattern)).replace(r"\*", ".*").replace(r"\?", ".")
        matches = re.compile(body + r"(?:[\[(].*)?", re.DOTALL).fullmatch
        columns = [j for name, j in self.columns.items() if matches(_unspaced(name))]
        if not columns:
            raise UsageError(f"the pattern {pattern!r} matches no variable of the model")
        return columns

    def unknown(self, name: str) -> str:
        """Return the complaint about a name that the model lacks."""
        if element := next((n for n in self.columns if n.startswith(name + "[")), None):
            return f"{name} has an index: name one element, such as {element}"
        close = get_close_matches(name, list(islice(self.columns, _SUGGEST_AMONG)), n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        return f"the model has no variable {name!r}.{hint}"
