"""One Pyomo solver on one Pyomo model."""

from __future__ import annotations

import math
import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from time import monotonic
from typing import Any

import numpy as np
from pyomo.environ import Suffix
from pyomo.opt.solver import SystemCallSolver
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from iisframe.plugin import Basis, Floats, Limits, Mask, Problem, UsageError
from iisframe_pyomo import factory, shell
from iisframe_pyomo.answer import Answer, Status
from iisframe_pyomo.model import ModelAdaptor
from iisframe_pyomo.profiles import Profile
from iisframe_pyomo.trivial import nearest_to_zero

__all__ = ["Answer", "Driver", "ModelAdaptor", "Status", "index_in", "nearest_to_zero"]

# Pyomo redirects the whole process's output around a solver that runs inside it.
_IN_PROCESS = threading.Lock()
_LONGEST_SECONDS = 1e6  # a persistent solver given no limit would keep its last one
_REFUSED_OPTION = re.compile(
    r"^.*(no match for|invalid option|option_invalid|unknown (keyword|option|parameter)"
    r"|not a valid (option|setting)|valid range is).*$",
    re.IGNORECASE | re.MULTILINE,
)


_STATUSES = {
    "optimal": Status.OPTIMAL,
    "locallyOptimal": Status.OPTIMAL,
    "globallyOptimal": Status.OPTIMAL,
    "infeasible": Status.INFEASIBLE,
    "unbounded": Status.UNBOUNDED,
    "infeasibleOrUnbounded": Status.UNBOUNDED,
}


class Driver:
    """Subclasses make up for what Pyomo loses of a particular solver's answer."""

    def __init__(
        self,
        name: str,
        profile: Profile,
        problem: Problem,
        tolerance: float,
        options: Mapping[str, Any],
        *,
        second_opinion: bool = False,
    ) -> None:
        self.name = factory.interface(name, profile.persistent) or name
        self.profile = profile
        self.problem = problem
        self.tolerance = tolerance
        self.second_opinion = second_opinion
        # The user's own limit becomes a deadline, or a solve that it cuts short would count.
        limits = [key for key in options if key.lower() in profile.time_limits]
        self._most_seconds = min((_seconds(key, options[key]) for key in limits), default=math.inf)
        self.user_options = {key: options[key] for key in options if key not in limits}
        self.model = self.new_model()
        self.solver: Any = None
        self.deadline = math.inf
        #: That of the last solve, where a subclass can read it.
        self.basis: Basis | None = None

    def new_model(self) -> ModelAdaptor:
        warm = "warm" in self.profile.gives and self.problem.needs == {"linear"}
        return ModelAdaptor(self.problem, slacks=warm and not self.second_opinion)

    def solve(self, active: Mask, deadline: float, start: Floats | None = None) -> Answer:
        self.deadline = self.model.deadline = deadline
        try:
            limits = self.model.move_to(active)
            self.deadline = deadline = min(deadline, monotonic() + self._most_seconds)
            if start is not None:
                self.model.start_at(start)
            with _scratch_and_turn(self._live_solver(), deadline):
                answer = self.read(self.call(limits), limits)
        except BaseException as error:
            self.reset()
            if isinstance(error, UsageError) or not isinstance(error, Exception):
                raise
            return Answer(Status.STOPPED, reason=f"{self.name}: {error}")
        if answer.status is not Status.OPTIMAL and monotonic() >= deadline:
            # Some solvers report whatever they were cut short of refuting as infeasible.
            return answer._replace(status=Status.STOPPED, reason="the time limit was reached")
        return answer

    def reset(self) -> None:
        """Drop a solver that failed or was interrupted, since its state is not known."""
        self.solver = self.model.listener = None
        self.basis = None

    def options(self, limits: Limits) -> dict[str, Any]:
        profile = self.profile
        tolerance = float(np.clip(self.tolerance, *profile.tolerance_range))
        return {
            **dict.fromkeys(profile.tolerances, tolerance),
            **profile.options,
            **(profile.second_opinion if self.second_opinion else {}),
            **self.user_options,
        }

    def seconds(self, limits: Limits) -> float | None:
        """The time limit to hand to Pyomo."""
        return min(max(self.deadline - monotonic(), 1e-3), _LONGEST_SECONDS)

    def _live_solver(self) -> Any:
        if self.solver is None:
            self.solver = factory.create(self.name)
            if isinstance(self.solver, SystemCallSolver):
                # Pyomo's own overruns a limit by a second, and logs every failure.
                self.solver._execute_command = lambda command: (0, self.execute(command))
        return self.solver

    def call(self, limits: Limits) -> Any:
        model, solver = self.model, self.solver
        priced = "duals" in self.profile.gives and not limits.integer.any()
        model.block.dual.direction = Suffix.IMPORT if priced else Suffix.LOCAL
        if isinstance(solver, PersistentSolver) and model.listener is None:
            solver.set_instance(model.block)
            for column in model.columns:
                if column not in solver._pyomo_var_to_solver_var_map:
                    solver.add_var(column)
            model.listener = solver
        return solver.solve(
            model.block,
            load_solutions=False,
            timelimit=self.seconds(limits),
            options=self.options(limits),
        )

    def execute(self, command: Any) -> str:
        """Run the solver's program and give its log."""
        status, log = shell.run([str(word) for word in command.cmd], command, self.deadline)
        if self.user_options and (refusal := _REFUSED_OPTION.search(log)):
            raise UsageError(f"{self.name} does not take an option: {refusal[0].strip()}")
        if status != 0:
            last = log.strip().rpartition("\n")[2]
            raise RuntimeError(f"ended with status {status}: {last}")
        return log

    def read(self, results: Any, limits: Limits) -> Answer:
        ending = str(results.solver.termination_condition)
        if ending == "userInterrupt" and threading.current_thread() is threading.main_thread():
            raise KeyboardInterrupt  # the solver caught Ctrl-C before Python could
        answer = Answer(_STATUSES.get(ending, Status.STOPPED), reason=f"{self.name} ended {ending}")
        if not len(results.solution) or not results.solution(0).variable:
            return answer
        solution, symbols = results.solution(0), getattr(results, "_smap", None)
        if symbols is None:  # older releases of Pyomo leave it on the model
            symbols = self.model.block.solutions.symbol_map.pop(results._smap_id)
        point, duals = nearest_to_zero(limits), np.zeros(self.problem.n_rows)
        self._fill(point, self.model.block.x, solution.variable, "Value", symbols)
        self._fill(duals, self.model.block.row, solution.constraint, "Dual", symbols)
        return answer._replace(point=point, duals=None if limits.integer.any() else duals)

    @staticmethod
    def _fill(vector: Floats, component: Any, entries: Any, key: str, symbols: Any) -> None:
        for symbol, entry in entries.items():
            index = index_in(component, symbols, symbol)
            if index is not None and key in entry:
                vector[index] = entry[key]


def _seconds(key: str, value: Any) -> float:
    try:
        seconds = float(value)
    except (TypeError, ValueError):
        raise UsageError(f"the option {key} takes seconds, not {value!r}") from None
    return seconds if seconds >= 0 else math.inf  # -1 is CBC's word for no limit


def index_in(component: Any, symbols: Any, symbol: str) -> int | None:
    """The element of an indexed component that a name in the solver's files stands for."""
    element = symbols.bySymbol.get(symbol, symbols.aliases.get(symbol))
    if element is None or element.parent_component() is not component:
        return None
    return int(element.index())


@contextmanager
def _scratch_and_turn(solver: Any, deadline: float) -> Iterator[None]:
    """A folder for the solve's files and, for a solver inside this process, its turn to run."""
    shared = not isinstance(solver, SystemCallSolver)
    wait = min(max(deadline - monotonic(), 0.0), _LONGEST_SECONDS)
    if shared and not _IN_PROCESS.acquire(timeout=wait):
        raise TimeoutError("the time limit was reached")
    try:
        with shell.scratch_folder():
            yield
    finally:
        if shared:
            _IN_PROCESS.release()
