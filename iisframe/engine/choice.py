"""Which oracles may take a problem, by what they declare."""

from __future__ import annotations

from collections import defaultdict
from typing import TypeAlias

from iisframe.engine.turns import Record
from iisframe.oracle import FeasibilityOracle
from iisframe.oracle.registry import is_partial, ranked
from iisframe.problem import Problem

Kind: TypeAlias = type[FeasibilityOracle]

_FEW_EQUATIONS = 4


class Choice:
    """The oracles of one run, and how each has done in it."""

    def __init__(self, default: Kind, automatic: bool) -> None:
        self.default, self.automatic = default, automatic
        #: Whether a local oracle gets nonlinear problems first; None until the global one stalls.
        self.locally: bool | None = None
        self.records: defaultdict[Kind, Record] = defaultdict(Record)
        self._ranked: dict[frozenset[str], list[Kind]] = {}
        self._general: dict[frozenset[str], Kind] = {}

    def oracles_for(self, problem: Problem, *, local: bool = False) -> list[Kind]:
        if not self.automatic:
            return [self.default] if self.default.local or not local else []
        able = (kind for kind in self._accepting(problem.needs) if kind.local == local)
        return [kind for kind in able if not kind.refuses(problem)]

    def stand_in(self, problem: Problem) -> Kind | None:
        """The local oracle that takes a nonlinear problem over from the global ones."""
        wanted = self.automatic and problem.nonlinear and self.locally is not False
        return next(iter(self.oracles_for(problem, local=True)), None) if wanted else None

    def starts_locally(self, problem: Problem) -> bool:
        """Whether a global oracle is not worth a first try. It must branch on every equation."""
        if self.locally is not None:
            return self.locally
        curved = list(problem.nonlinear)
        return bool((problem.row_lower == problem.row_upper)[curved].sum() > _FEW_EQUATIONS)

    def follows_multipliers(self, problem: Problem) -> bool:
        """Whether a problem's tests go to a local oracle that gives cores."""
        kind = (self.stand_in(problem) if self.locally else None) or self.general(problem)
        return kind.local and "core" in kind.gives

    def general(self, problem: Problem) -> Kind:
        """The best oracle that takes every subsystem of a problem."""
        if not self.automatic and not is_partial(self.default):
            return self.default
        if (needs := problem.needs) not in self._general:
            # Lazily: asking whether a later oracle is available can take longer than a solve.
            able = (kind for kind in ranked(needs) if not (kind.local or is_partial(kind)))
            self._general[needs] = next(able, self.default)
        return self._general[needs]

    def entrants(self, problem: Problem) -> list[Kind]:
        """The classes that take turns at a problem's checks, by priority."""
        general = self.general(problem)
        if general.local:
            return [general]
        able = [kind for kind in self.oracles_for(problem) if not kind.refuses(problem)]
        # One that starts a process for each check would only waste its turns.
        able = [kind for kind in able if kind.overhead <= general.overhead]
        if problem.cost.any():
            able = [kind for kind in able if general.gives & {"optimum"} <= kind.gives]
        tactics = [tactic for kind in able or [general] for tactic in kind.tactics(problem)]
        return sorted(tactics, key=lambda kind: -(kind.priority or 0))

    def _accepting(self, needs: frozenset[str]) -> list[Kind]:
        if needs not in self._ranked:
            self._ranked[needs] = list(ranked(needs))
        return self._ranked[needs]
