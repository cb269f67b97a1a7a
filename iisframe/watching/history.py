"""What a watcher keeps of the solves that succeed, and what it looks for in them."""

from __future__ import annotations

from typing import Any

from iisframe.analyses.baseline.snapshot import Baseline
from iisframe.analyses.baseline.zero import Zero
from iisframe.api.comparing import baseline_of, is_given, is_last
from iisframe.config import load_settings
from iisframe.errors import UsageError
from iisframe.problem import Problem
from iisframe.readers import read


class History:
    """Gives each diagnosis its `baseline` and its `zero`."""

    def __init__(self, baseline: Any, zero: Any) -> None:
        self._follows = is_last(baseline)
        self._baseline = None if self._follows else _kept(baseline)
        self._zero = zero if is_given(zero) else None
        self._matched = False
        self._refusal: UsageError | None = None

    @property
    def reads_every_solve(self) -> bool:
        return self._follows or self._zero is not None

    @property
    def unmatched(self) -> UsageError | None:
        """Why `zero` fitted none of the models. A program may solve others that lack its slack."""
        return None if self._matched else self._refusal

    def look(self, model: Any) -> tuple[Problem, dict[str, Any], bool]:
        """Return the model as read, its keywords, and whether it may have used its slack."""
        problem, keywords = read(model, load_settings()), {"baseline": self._baseline}
        if self._zero is None:
            return problem, keywords, False
        try:
            zero = Zero(problem, self._zero)
        except UsageError as error:
            self._refusal = error
            return problem, keywords, False
        self._matched = True
        return problem, keywords | {"zero": self._zero}, zero.in_use() != {}

    def solved(self, problem: Problem) -> None:
        if self._follows:
            self._baseline = Baseline.snapshot(problem)


def _kept(source: Any) -> Baseline | None:
    """The program may go on to change the very model that it gave as the baseline."""
    baseline = baseline_of(source)
    if baseline is None or not baseline.problem.labels.live:
        return baseline
    return Baseline.snapshot(baseline.problem)
