"""Which parameters the function of a `CallbackParam` reads."""

from __future__ import annotations

import sys
from concurrent.futures import ThreadPoolExecutor
from types import FrameType
from typing import Any

import cvxpy as cp


def parameters_behind(derived: Any) -> set[int]:
    """Return its id, and those of the parameters that its function touches at their values."""
    found = {derived.id}

    def note(frame: FrameType, event: str, argument: Any) -> None:
        if isinstance(leaf := frame.f_locals.get("self"), cp.Parameter):
            found.add(vars(leaf).get("id"))

    def traced() -> Any:
        sys.settrace(note)
        return derived.value

    # A thread of its own leaves the user's debugger or coverage tool in place.
    with ThreadPoolExecutor(1) as pool:
        pool.submit(traced).result()
    return found
