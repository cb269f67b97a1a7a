"""A diagnosis for each Pyomo solve that ends infeasible."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from iisframe.api import diagnose, find_conflicts
from iisframe.errors import IISFrameError
from iisframe.problem import Problem
from iisframe.report.phrases.words import plain
from iisframe.results import Diagnosis, Status
from iisframe.watching.endings import Ending
from iisframe.watching.solves import listening

OnDiagnosis = Callable[[Diagnosis], object]


@contextmanager
def watch(*, on_diagnosis: OnDiagnosis | None = None, **keywords: Any) -> Iterator[list[Diagnosis]]:
    """Diagnose the model of each Pyomo solve that ends infeasible within the block.

    Each diagnosis is printed, or passed to `on_diagnosis`, and added to the list that the block
    receives. The solve then returns or raises as it would have. Other keywords are `diagnose`'s.
    """
    watcher = Watcher(on_diagnosis, keywords)
    with listening(watcher):
        yield watcher.found


class Watcher:
    def __init__(self, on_diagnosis: OnDiagnosis | None, keywords: dict[str, Any]) -> None:
        _check(keywords)
        self.found: list[Diagnosis] = []
        #: Why each infeasible model that has no diagnosis could not be analysed.
        self.failures: list[IISFrameError] = []
        self._show = on_diagnosis or print
        self._keywords = keywords

    def __call__(self, model: Any, ending: Ending) -> None:
        try:
            diagnosis = diagnose(model, **self._keywords)
        except IISFrameError as error:
            # The watched program must carry on as it would have without us.
            if ending is Ending.INFEASIBLE:
                self.failures.append(error)
                print(plain(f"iisframe: cannot diagnose {model.name}: {error}"), file=sys.stderr)
            return
        if ending is Ending.INFEASIBLE or diagnosis.status is Status.INFEASIBLE:
            self.found.append(diagnosis)
            self._show(diagnosis)
        if diagnosis.stats.stopped == "interrupted":
            raise KeyboardInterrupt  # Ctrl-C was meant for the program as well


def _check(keywords: dict[str, Any]) -> None:
    """Refuse now what would fail only after the program's first infeasible solve."""
    settings = {k: v for k, v in keywords.items() if k not in ("hard", "groups", "weights")}
    find_conflicts(Problem(np.zeros((0, 0)), [], []), **settings)  # lazy, so nothing is solved
