"""The base of warm-start adaptors."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from iisframe.problem import Indices, Limits, Mask, Problem


class WarmStartAdaptor(ABC):
    """Keeps one solver object alive, and tells it only what differs from the last mask."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._loaded: Limits | None = None

    def move_to(self, active: Mask) -> Limits:
        """Make the solver hold this subsystem."""
        new = self.problem.limits(active)
        # Should a step fail halfway, the next move loads afresh.
        old, self._loaded = self._loaded, None
        if old is None:
            self.load(new)
        else:
            self._apply_difference(old, new)
        self._loaded = new
        return new

    def forget(self) -> None:
        """Make the next move start from cold."""
        self._loaded = None

    def _apply_difference(self, old: Limits, new: Limits) -> None:
        rows = (old.row_lower != new.row_lower) | (old.row_upper != new.row_upper)
        columns = (old.col_lower != new.col_lower) | (old.col_upper != new.col_upper)
        columns |= old.integer != new.integer
        if columns.any():
            self.change_columns(np.flatnonzero(columns), new)
        if rows.any():
            self.change_rows(np.flatnonzero(rows), new)
        if len(new.sos) and (sets := old.sos != new.sos).any():
            self.change_sets(np.flatnonzero(sets), new)

    @abstractmethod
    def load(self, limits: Limits) -> None:
        """Build the solver's model from nothing."""

    @abstractmethod
    def change_rows(self, rows: Indices, limits: Limits) -> None:
        """Give these rows their new sides."""

    @abstractmethod
    def change_columns(self, columns: Indices, limits: Limits) -> None:
        """Give these columns their new bounds and integrality."""

    def change_sets(self, sets: Indices, limits: Limits) -> None:
        """Switch these special ordered sets on or off."""
        self.load(limits)
