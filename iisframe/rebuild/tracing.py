"""Choosing the builds that show which inputs reach a conflict, and where else those act."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping

import numpy as np

from iisframe.errors import ModelError
from iisframe.problem import Floats, Indices, Mask, Problem
from iisframe.rebuild.decoding import STEP
from iisframe.rebuild.entries import Entries
from iisframe.rebuild.numbers import NUMERAL
from iisframe.rebuild.trials import Slopes, Trials

_MOST_BUILDS = 60
_DENSE_BUILDS = 5  # after these, builds leave inputs out, to rule some out
_COARSE_RANGE = 1000


class Tracer:
    """Inputs take fine steps, all at once. Those that cannot, take whole steps, by family."""

    def __init__(
        self,
        entries: Entries,
        values: Floats,
        families: Indices,
        build: Callable[[Mapping[int, float]], Problem],
        in_time: Callable[[], bool],
    ) -> None:
        self._entries, self._values, self._families = entries, values, families
        self._build, self._has_time = build, in_time
        self._random = np.random.default_rng(0)
        self._builds = 0
        self._error = ""
        #: The inputs that a build refused unless they were whole.
        self.whole: Mask = np.zeros(len(values), bool)
        #: Whether every number of the conflict was traced.
        self.complete = True

    def trace(self, near: Mask, indices: Collection[int], stepped: Collection[int]) -> Slopes:
        """Return the slopes of the inputs that reach these members, in the whole model."""
        numbers = np.arange(len(self._values))
        movable = (self._values != 0) & ~np.isin(numbers, list(indices)) & ~self._flags()
        coarse = movable & np.isin(numbers, list(stepped))
        trials = Trials(self._entries, self._values, self._families)
        fine = self._accepted(trials, movable & ~coarse)
        self.whole = movable & ~coarse & ~fine & (self._values % 1 == 0)
        self._explain(trials, fine, lambda entries: self._entries.within(entries, near))
        found = [self._everywhere(trials, near)]
        for family in self._split(self.whole | coarse):
            found.append(self._in_whole_steps(family, near))
        return Slopes.joined(found)

    def _in_time(self) -> bool:
        return self._builds < _MOST_BUILDS and self._has_time()

    def _flags(self) -> Mask:
        """Return the inputs in families of several, with nothing but zeros and ones."""
        others = np.bincount(self._families, ~np.isin(self._values, (0, 1)))
        zeros = np.bincount(self._families, self._values == 0)
        flags: Mask = ((others == 0) & (zeros > 0))[self._families]
        return flags

    def _try(self, trials: Trials, moving: Mask, coarse: bool = False) -> bool:
        """Build with these inputs moved. Return whether the model kept its shape."""
        chosen = np.flatnonzero(moving)
        old = self._values[chosen]
        if coarse and len(chosen) == 1:
            new = old + np.sign(old) * np.ceil(np.abs(old))
        elif coarse:
            new = old + np.sign(old) * self._random.integers(1, _COARSE_RANGE, len(old))
        else:
            # A share must not pass 1, and a whole number must not be truncated to the one below.
            shares = STEP * self._random.uniform(0.1, 1, len(old)) * np.where(abs(old) > 1, 1, -1)
            new = np.array([float(f"{x:.13g}") for x in (old * (1 + shares)).tolist()])
        self._builds += 1
        self._tried = self._values.copy()
        self._tried[chosen] = new
        try:
            built = self._build(dict(zip(chosen.tolist(), new.tolist(), strict=True)))
        except ModelError as error:
            self._error = str(error)
            return False
        self._error = ""
        if (difference := self._entries.difference(built)) is not None:
            trials.add(self._tried - self._values, *difference)
        return difference is not None

    def _accepted(self, trials: Trials, moving: Mask) -> Mask:
        """Return the inputs that can all take a fine step, after dropping the families at fault."""
        while moving.any() and not self._try(trials, moving):
            if not self._in_time():
                self.complete = False
                return trials.suspects(trials.moved)
            moving = moving & ~self._at_fault(trials, moving)
        return moving

    def _at_fault(self, trials: Trials, moving: Mask) -> Mask:
        """Return a family that broke the last build: one that its error quotes, or by halving."""
        whole = self._values % 1 == 0
        kinds = 2 * self._families + whole
        suspects = np.unique(kinds[moving])
        while len(suspects) > 1 and self._in_time():
            quoted = [float(text) for text in re.findall(NUMERAL, self._error)]
            named = moving & np.isin(kinds, suspects) & np.isin(self._tried, quoted)
            if (named & whole).any() or len(np.unique(kinds[named])) == 1:
                suspects = kinds[named & whole if (named & whole).any() else named][:1]
                break
            # Whole numbers are by far the likeliest, so the first cut is between them and the rest.
            half = suspects[suspects % 2 == 1]
            if len(half) in (0, len(suspects)):
                half = suspects[: len(suspects) // 2]
            sound = self._try(trials, moving & np.isin(kinds, half))
            suspects = np.setdiff1d(suspects, half) if sound else half
        return moving & np.isin(kinds, suspects)

    def _explain(
        self, trials: Trials, moving: Mask, wanted: Callable[[Indices], Mask], coarse: bool = False
    ) -> None:
        """Build until each wanted entry that moves is explained."""

        def pending() -> Indices:
            return trials.pending[wanted(trials.pending)]

        rounds = 1
        trials.decode(pending(), self._has_time)
        while len(pending()) and self._in_time():
            chosen = moving
            if (rounds := rounds + 1) > _DENSE_BUILDS:
                chosen = self._part_of(moving & trials.suspects(pending()))
            if chosen.any() and self._try(trials, chosen, coarse):
                trials.decode(pending(), self._has_time)
            elif rounds > 2 * len(trials) + 1:
                break
        trials.decode(pending(), self._has_time, last=True)
        self.complete &= not len(pending())

    def _part_of(self, suspects: Mask) -> Mask:
        """Return a third of the families among the suspects; of few families, half the inputs."""
        by_family = len(np.unique(self._families[suspects])) > 3
        labels = self._families if by_family else np.arange(len(suspects))
        distinct = self._random.permutation(np.unique(labels[suspects]))
        return suspects & np.isin(labels, distinct[:: 3 if by_family else 2])

    def _everywhere(self, trials: Trials, near: Mask) -> Slopes:
        """Return the slopes of those inputs whose every use is known, with all that are near."""
        trials.decode(trials.pending, self._has_time)
        slopes, unknown = trials.slopes, trials.pending
        if not len(unknown):
            return slopes
        reaching = np.zeros(len(self._values), bool)
        reaching[slopes.inputs[self._entries.within(slopes.entries, near)]] = True
        doubtful = trials.suspects(unknown)
        found = [slopes.where((reaching | ~doubtful)[slopes.inputs])]
        # With only these inputs moving, the entries that are left have fewer to tell apart.
        again, moving = Trials(self._entries, self._values, self._families), reaching & doubtful
        if moving.any() and self._in_time() and self._try(again, moving):
            self._explain(again, moving, lambda entries: np.isin(entries, unknown))
            found.append(again.slopes)
        return Slopes.joined(found)

    def _split(self, inputs: Mask) -> list[Mask]:
        """Return the families among these inputs; the small ones last, and input by input."""
        families = [inputs & (self._families == f) for f in np.unique(self._families[inputs])]
        large = [family for family in families if family.sum() > 3]
        small = [k for family in families if family.sum() <= 3 for k in np.flatnonzero(family)]
        return large + [np.arange(len(inputs)) == k for k in small[:_MOST_BUILDS]]

    def _in_whole_steps(self, moving: Mask, near: Mask) -> Slopes:
        trials = Trials(self._entries, self._values, self._families, 1 / _COARSE_RANGE)
        if not self._in_time():
            self.complete = False
        elif self._try(trials, moving, True) and self._entries.within(trials.moved, near).any():
            self._explain(trials, moving, lambda entries: np.ones(len(entries), bool), True)
        return trials.slopes
