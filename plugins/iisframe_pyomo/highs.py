"""HiGHS through either of Pyomo's persistent interfaces to it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from time import monotonic
from typing import Any

from iisframe.plugin import Limits, UsageError, interruptible
from iisframe_pyomo.answer import Answer
from iisframe_pyomo.driver import Driver


class HighsDriver(Driver):
    @property
    def _highs(self) -> Any:
        return getattr(self.solver, "_solver_model", None)

    def seconds(self, limits: Limits) -> float | None:
        # The clock of LP runs never restarts; that of a MIP does.
        spent = 0.0 if self._highs is None or limits.integer.any() else self._highs.getRunTime()
        return spent + (super().seconds(limits) or 0.0)

    def call(self, limits: Limits) -> Any:
        if self._highs is None:
            self._refuse_bad_options()
            self.solver._solve = partial(self._solve_watched, self.solver._solve)
        else:
            # Pyomo subscribes its callbacks anew for each solve, and they would pile up.
            self._highs.HandleKeyboardInterrupt = False
        return super().call(limits)

    def _solve_watched(self, solve: Callable[..., Any], *arguments: Any) -> Any:
        """Left to Pyomo, HiGHS turns Ctrl-C into an error status and can overrun its limit."""
        highs = self._highs
        run = partial(type(highs).run, highs)
        highs.run = lambda: interruptible(run, highs.cancelSolve, self.deadline - monotonic())
        try:
            return solve(*arguments)
        finally:
            del highs.run

    def options(self, limits: Limits) -> dict[str, Any]:
        # Presolve leaves no basis after an infeasible solve.
        return ({"presolve": "off"} if self.model.has_slacks else {}) | super().options(limits)

    def read(self, results: Any, limits: Limits) -> Answer:
        iterations = max(self._highs.getInfo().simplex_iteration_count, 0)
        return super().read(results, limits)._replace(iterations=iterations)

    def _refuse_bad_options(self) -> None:
        """Pyomo passes them on without looking at the result."""
        import highspy

        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        for key, value in self.user_options.items():
            if highs.setOptionValue(key, value) == highspy.HighsStatus.kError:
                raise UsageError(f"HiGHS does not take the option {key} = {value!r}")
