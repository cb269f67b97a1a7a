"""A diagnosis for each solve that ends infeasible."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from iisframe.api import diagnose, find_conflicts
from iisframe.api.shared import explains_shared
from iisframe.errors import IISFrameError
from iisframe.phrases.words import plain
from iisframe.problem import Problem
from iisframe.problem.reader import Ending
from iisframe.results import Diagnosis, Status
from iisframe.watching.solves import listening

OnDiagnosis = Callable[[Diagnosis], object]


@explains_shared
@contextmanager
def watch(*, on_diagnosis: OnDiagnosis | None = None, **keywords: Any) -> Iterator[list[Diagnosis]]:
    """Diagnose the model of each solve that ends infeasible within the block.

    It covers every modelling layer that has a reader. The solve then returns or raises as it
    would have. The block receives the list of diagnoses, which grows as they are made.

    Args:
        on_diagnosis: A function that is called with each Diagnosis. By default each is printed.
        **keywords: Those of `diagnose`, for each diagnosis. Among them:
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


class Watcher:
    def __init__(self, on_diagnosis: OnDiagnosis | None, keywords: dict[str, Any]) -> None:
        _check(keywords)
        self.found: list[Diagnosis] = []
        #: Why each solve that may have been infeasible has no diagnosis.
        self.failures: list[IISFrameError] = []
        #: The number of solves that were seen, however they ended.
        self.solves = 0
        self._show = on_diagnosis or _print
        self._keywords = keywords

    def __call__(self, model: Any, ending: Ending) -> None:
        self.solves += 1
        if ending is Ending.UNRELATED:
            return
        if isinstance(model, IISFrameError):
            self.failures.append(model)
            print(plain(f"iisframe: {model}"), file=sys.stderr)
            return
        try:
            diagnosis = diagnose(model, **self._keywords)
        except IISFrameError as error:
            # The watched program must carry on as it would have without us.
            if ending is Ending.INFEASIBLE:
                self.failures.append(error)
                name = getattr(model, "name", None)
                name = name if name and isinstance(name, str) else "the model"
                print(plain(f"iisframe: cannot diagnose {name}: {error}"), file=sys.stderr)
            return
        if ending is Ending.INFEASIBLE or diagnosis.status is Status.INFEASIBLE:
            self.found.append(diagnosis)
            self._show(diagnosis)
        if diagnosis.stats.stopped == "interrupted":
            raise KeyboardInterrupt  # Ctrl-C was meant for the program as well


def _print(diagnosis: Diagnosis) -> None:
    """A name that the console cannot show is spelt out, and does not stop the program."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(str(diagnosis).encode(encoding, "backslashreplace").decode(encoding))


def _check(keywords: dict[str, Any]) -> None:
    """Refuse now what would fail only after the program's first infeasible solve."""
    settings = {k: v for k, v in keywords.items() if k not in ("hard", "groups", "weights")}
    find_conflicts(Problem(np.zeros((0, 0)), [], []), **settings)  # lazy, so nothing is solved
