"""One live HiGHS model, changed by bounds alone so that it keeps its basis."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import highspy
import numpy as np

from iisframe.plugin import Indices, Limits, Problem, UsageError, WarmStartAdaptor, interruptible
from iisframe_highs.scheduler import in_callers_thread, in_own_thread

# A simplex solve below this size ends long before Ctrl-C would feel ignored, and a thread
# with callbacks would cost more than the solve. So does one that follows a short solve. Others
# are watched from the start, since HiGHS can take far longer once it has been paused.
_WATCHED_NONZEROS = 20_000
_SHORT_SOLVE = 3e7  # iterations times nonzeros
_UNWATCHED_SECONDS = 1.0
_ROWWISE, _MINIMISE = 2, 1
_SMALL, _RAY_NOISE = "small_matrix_value", 1e-5


class HighsAdaptor(WarmStartAdaptor):
    def __init__(self, problem: Problem, options: Mapping[str, Any]) -> None:
        super().__init__(problem)
        self.options = options
        self.highs: Any = None
        self.iterations = math.inf  # of the last solve, if there is a basis

    def load(self, limits: Limits) -> None:
        self.highs = highs = highspy._core._Highs()
        self.iterations = math.inf
        for key, value in self.options.items():
            if highs.setOptionValue(key, value) == highspy.HighsStatus.kError:
                raise UsageError(f"HiGHS does not take the option {key} = {value!r}")
        a = self.problem.matrix
        status = highs.passModel(
            *(a.shape[1], a.shape[0], a.nnz, _ROWWISE, _MINIMISE, 0.0, self.problem.cost),
            *(limits.col_lower, limits.col_upper, limits.row_lower, limits.row_upper),
            *(a.indptr.astype(np.int32), a.indices.astype(np.int32), a.data),
            limits.integer.astype(np.int32),
        )
        _require(status)
        unreduced = self.problem.is_linear and self.options.get("presolve") == "off"
        if unreduced and _SMALL not in self.options:
            self._allow_noisy_rays()

    def _allow_noisy_rays(self) -> None:
        """HiGHS rejects its own ray for noise above this option, and may then stall for seconds.

        The option also drops coefficients, so it is raised only now and stays below them all.
        """
        least = np.abs(self.problem.matrix.data).min(initial=1.0)
        if (noise := min(_RAY_NOISE, least / 2)) > self.highs.getOptionValue(_SMALL)[1]:
            self.highs.setOptionValue(_SMALL, noise)

    def change_rows(self, rows: Indices, limits: Limits) -> None:
        lower, upper = limits.row_lower[rows], limits.row_upper[rows]
        _require(self.highs.changeRowsBounds(len(rows), rows.astype(np.int32), lower, upper))

    def change_columns(self, columns: Indices, limits: Limits) -> None:
        where = len(columns), columns.astype(np.int32)
        lower, upper = limits.col_lower[columns], limits.col_upper[columns]
        _require(self.highs.changeColsBounds(*where, lower, upper))
        if "integer" in self.problem.needs:
            whole = limits.integer[columns].astype(np.uint8)
            _require(self.highs.changeColsIntegrality(*where, whole))

    def solve(self, time_limit: float, *, integer: bool) -> None:
        size, time_limit = self.problem.matrix.nnz, self._allowed(time_limit)
        short = size < _WATCHED_NONZEROS or size * max(self.iterations, 50) < _SHORT_SOLVE
        if short and not integer and "threads" not in self.options:
            self._limit(min(time_limit, _UNWATCHED_SECONDS), integer)
            in_callers_thread(self.highs, self.highs.run)
            time_limit -= _UNWATCHED_SECONDS
            if time_limit <= 0 or self.highs.getModelStatus().name != "kTimeLimit":
                return
        self._watched(self.highs.run, time_limit, integer)

    def presolve(self, time_limit: float, *, integer: bool) -> None:
        self._watched(self.highs.presolve, self._allowed(time_limit), integer)

    def _allowed(self, seconds: float) -> float:
        """The user's own `time_limit` option holds for each solve."""
        return min(seconds, float(self.options.get("time_limit", math.inf)))

    def _limit(self, seconds: float, integer: bool) -> None:
        # The clock of LP runs never restarts; that of a MIP does.
        spent = 0.0 if integer or math.isinf(seconds) else self.highs.getRunTime()
        self.highs.setOptionValue("time_limit", spent + seconds)

    def _watched(self, run: Callable[[], Any], time_limit: float, integer: bool) -> None:
        self._limit(time_limit, integer)
        highs, stop = self.highs, threading.Event()

        def poll(_kind: Any, _text: str, _out: Any, request: Any, _data: Any) -> None:
            request.user_interrupt = stop.is_set()

        kinds = highspy.cb.HighsCallbackType
        highs.setOptionValue("threads", self.options.get("threads", 0))
        highs.setCallback(poll, None)
        highs.startCallback(kinds.kCallbackMipInterrupt)
        highs.startCallback(kinds.kCallbackSimplexInterrupt)
        try:
            interruptible(partial(in_own_thread, run), stop.set, time_limit)
        except BaseException:
            self.forget()
            raise
        highs.stopCallback(kinds.kCallbackSimplexInterrupt)


def _require(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refused the model's numbers")
