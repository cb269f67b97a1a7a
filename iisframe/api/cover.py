"""The call that finds members to drop."""

from __future__ import annotations

from typing import Any, Unpack

from iisframe.analyses.cover import search as cover
from iisframe.api.arguments import Shared, prepare, require_count
from iisframe.api.shared import explains_shared
from iisframe.errors import require_choice
from iisframe.results import Cover


@explains_shared
def find_cover(source: Any, *, method: str = "auto", k: int = 7, **shared: Unpack[Shared]) -> Cover:
    """Find the fewest members, or the lightest, whose removal makes the model feasible.

    Args:
        {source}
        method: "auto", which chooses by the model's size; "exact", which goes on until the cover
            is proven least; or one heuristic: "phase1", "chinneck1" to "chinneck4", "big-m",
            "two-phase", "parametric" or "thermal".
        k: The length of the candidate lists of Chinneck's algorithms.
        {shared}

    Example:
        >>> cover = iisframe.find_cover("docs/examples/dispatch.py")
        >>> cover.cost, cover.optimal
        (1.0, True)
    """
    require_choice("method", method, cover.METHODS)
    require_count("k", k, 1)
    return cover.find_cover(prepare(source, shared).keeping_assumptions(), method, k)
