"""An analysis as a list of steps, with one way to share out the time."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from time import monotonic, process_time
from typing import NamedTuple

from iisframe.engine import Run

_LEAST_PATIENCE = 1.0  # seconds
_PATIENCE = 1.0  # times the wait for the verdict
_SLOWEST = 5.0  # the most by which a busy machine stretches it
_SETTLING = 0.01  # seconds, before the clocks tell how busy it is


class Step(NamedTuple):
    name: str
    act: Callable[[], None]
    #: Its share of the user's patience once there is an answer, and until then of the time left.
    #: With none it may take all the time left, since the answer is not valid without it.
    share: float | None
    when: Callable[[], object] = lambda: True


def patience(run: Run) -> float:
    """Return how long a user who has waited for the verdict until now would wait for more."""
    return _LEAST_PATIENCE + _PATIENCE * run.seconds


class Patience:
    """The same in seconds on the clock, so that a busy machine gives the same answer, later."""

    def __init__(self, run: Run) -> None:
        self._verdict = run.seconds
        self.restart()

    def restart(self) -> None:
        self._began = monotonic(), process_time()

    @property
    def seconds(self) -> float:
        wall, busy = monotonic() - self._began[0], process_time() - self._began[1]
        slowness = (wall + _SETTLING) / (busy + _SETTLING)
        return _LEAST_PATIENCE * min(max(slowness, 1), _SLOWEST) + _PATIENCE * self._verdict


def take(
    run: Run, steps: Iterable[Step], patience: Patience, answered: Callable[[], object]
) -> list[str]:
    """Take the steps in order, and return the names of those that were cut short."""
    cut = []
    for name, act, share, when in steps:
        if not when():
            continue
        cut.append(name)
        seconds = (share or 1.0) * run.remaining
        if share and answered():
            seconds = min(seconds, share * patience.seconds)
        with run.until_stopped(), run.budget(seconds=seconds):
            run.tick()
            act()
            run.tick()
            cut.pop()
    return cut
