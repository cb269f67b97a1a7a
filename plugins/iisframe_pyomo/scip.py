"""SCIP through Pyomo's interfaces to PySCIPOpt."""

from __future__ import annotations

import signal
from typing import Any

from iisframe.plugin import Limits
from iisframe_pyomo.driver import Driver


class ScipDriver(Driver):
    def call(self, limits: Limits) -> Any:
        """SCIP catches Ctrl-C, and Pyomo reports a limit: hand the signal on to the program."""
        results = super().call(limits)
        if self.solver._solver_model.getStatus() == "userinterrupt":
            signal.raise_signal(signal.SIGINT)
        return results
