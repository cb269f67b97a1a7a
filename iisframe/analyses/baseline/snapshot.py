"""A model that solved, and the values that its data had."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from iisframe.problem import Floats, Mask, Problem
from iisframe.problem.diff import Token, detached, paired
from iisframe.problem.names.data import Data, data_of
from iisframe.problem.names.selectors import family_names


class Baseline(NamedTuple):
    problem: Problem
    #: Yields its data, traced most closely for some members. The first to have a datum counts.
    data: Callable[[Mask | None], Iterable[Data]]

    @classmethod
    def of(cls, problem: Problem) -> Baseline:
        return cls(problem, lambda near: [data_of(problem, near)])

    @classmethod
    def snapshot(cls, problem: Problem) -> Baseline:
        """Keep what the user may overwrite before the next solve: names, and the data's values.

        The numbers that only a replay of the rules shows are left until they are needed.
        """
        values = data_of(problem)
        return cls(
            detached(problem),
            lambda near: [values] if near is None else [values, data_of(problem, near)],
        )

    def values(self, data: Data, near: Mask | None) -> Floats:
        """Return the value here of each datum of another model; NaN where there is none."""
        values = np.full(len(data), np.nan)
        for own in self.data(near) if len(data) else ():
            places = paired(len(own), len(data), zip(_tokens(own), _tokens(data), strict=True))
            values = np.where(np.isnan(values), np.append(own.values, np.nan)[places], values)
        return values


def _tokens(data: Data) -> list[Token]:
    names, families = family_names(data), data.families.tolist()
    return [lambda k: (names[families[k]], data.index(k)), partial(_name, data)]


def _name(data: Data, k: int) -> str:
    return data.datum(k).name
