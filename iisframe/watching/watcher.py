"""A diagnosis for each solve that ends infeasible."""

from __future__ import annotations

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from iisframe.api import diagnose, find_conflicts
from iisframe.api.shared import explains_shared
from iisframe.errors import IISFrameError, UsageError
from iisframe.phrases.words import plain
from iisframe.problem import Problem
from iisframe.problem.reader import Ending
from iisframe.results import Diagnosis, Status
from iisframe.watching.history import History
from iisframe.watching.solves import listening

OnDiagnosis = Callable[[Diagnosis], object]

_log = logging.getLogger(__name__)


@explains_shared
@contextmanager
def watch(*, on_diagnosis: OnDiagnosis | None = None, **keywords: Any) -> Iterator[list[Diagnosis]]:
    """Diagnose the model of each solve that ends infeasible within the block.

    It covers every modelling layer that has a reader. The solve then returns or raises as it
    would have. The block receives the list of diagnoses, which grows as they are made.

    Args:
        on_diagnosis: A function that is called with each Diagnosis. By default each is printed.
        **keywords: Those of `diagnose`, for each diagnosis. Among them:
        baseline: A model that solved, or "last" for the last one that did within the block.
        zero: Variables that ought to be zero. A solve that uses them is diagnosed too.
        {shared}

    Example:
        >>> import pyomo.environ as pyo
        >>> import iisframe
        >>> model = pyo.ConcreteModel()
        >>> model.x = pyo.Var(bounds=(0, 1))
        >>> model.need = pyo.Constraint(expr=model.x >= 2)
        >>> model.cost = pyo.Objective(expr=model.x)
        >>> with iisframe.watch(on_diagnosis=lambda diagnosis: None) as found:
        ...     results = pyo.SolverFactory("highs").solve(model, load_solutions=False)
        >>> [member.name for member in found[0].conflicts[0].members]
        ['need', 'x']
    """
    watcher = Watcher(on_diagnosis, keywords)
    with listening(watcher):
        yield watcher.found
    if error := watcher.history.unmatched:
        warn(error, "zero was not checked: ")


class Watcher:
    def __init__(self, on_diagnosis: OnDiagnosis | None, keywords: dict[str, Any]) -> None:
        self._keywords = keywords = dict(keywords)
        self.history = History(keywords.pop("baseline", None), keywords.pop("zero", None))
        _check(keywords)
        self.found: list[Diagnosis] = []
        #: Why each solve that may have been infeasible has no diagnosis.
        self.failures: list[Exception] = []
        #: The number of solves that were seen, however they ended.
        self.solves = 0
        self._on_diagnosis = on_diagnosis
        #: Given a model, the number of its solve, and the keywords.
        self.diagnose: Callable[[Any, int, dict[str, Any]], Diagnosis]
        self.diagnose = lambda model, _, given: diagnose(model, **given)

    def __call__(self, model: Any, ending: Ending) -> None:
        self.solves += 1
        if ending is Ending.UNRELATED and (model is None or not self.history.reads_every_solve):
            return
        if isinstance(model, IISFrameError):
            self._give_up(model, "")
            return
        try:
            if (diagnosis := self._diagnosed(model, ending)) is None:
                return
            rejected = diagnosis.status is Status.INFEASIBLE or bool(diagnosis.in_use)
            if shown := ending is Ending.INFEASIBLE or rejected:
                self.found.append(diagnosis)
                if self._on_diagnosis is None:
                    _print(diagnosis)
        except Exception as error:  # the watched program must carry on as it would without us
            if ending is not Ending.DOUBTFUL:
                name = getattr(model, "name", None)
                name = name if name and isinstance(name, str) else "the model"
                self._give_up(error, f"cannot diagnose {name}: ")
            return
        if shown and self._on_diagnosis is not None:
            self._on_diagnosis(diagnosis)  # the caller's own function may end their program
        if diagnosis.stats.stopped == "interrupted":
            raise KeyboardInterrupt  # Ctrl-C was meant for the program as well

    def _diagnosed(self, model: Any, ending: Ending) -> Diagnosis | None:
        """Return the diagnosis of a model, unless it solved and left its slack alone."""
        problem, keywords, uses_slack = self.history.look(model)
        diagnosis = None
        if ending is not Ending.UNRELATED or uses_slack:
            diagnosis = self.diagnose(problem, self.solves, self._keywords | keywords)
        if diagnosis is None or diagnosis.status is Status.FEASIBLE:
            self.history.solved(problem)
        return diagnosis

    def _give_up(self, error: Exception, context: str) -> None:
        self.failures.append(error)
        warn(error, context)


def warn(error: Exception, context: str) -> None:
    """Report an error of ours on standard error, without raising it."""
    cause = str(error)
    if not isinstance(error, IISFrameError):
        cause = f"{error!r}. This is a fault in iisframe or in a plugin, not in your program."
        _log.debug("the fault", exc_info=error)
    with suppress(OSError, ValueError):
        print(plain(f"iisframe: {context}{cause}"), file=sys.stderr)


def _print(diagnosis: Diagnosis) -> None:
    """A name that the console cannot show is spelt out, and does not stop the program."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(str(diagnosis).encode(encoding, "backslashreplace").decode(encoding))


def _check(keywords: dict[str, Any]) -> None:
    """Refuse now what would fail only after the program's first infeasible solve."""
    if keywords.keys() & {"inputs", "rerun"}:
        raise UsageError(
            "watch cannot run your code again. Use `iisframe run --rerun script.py`, "
            "or diagnose(build, inputs=...)"
        )
    settings = {k: v for k, v in keywords.items() if k not in ("hard", "groups", "weights")}
    find_conflicts(Problem(np.zeros((0, 0)), [], []), **settings)  # lazy, so nothing is solved
