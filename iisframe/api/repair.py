"""The calls that say what to change."""

from __future__ import annotations

from time import monotonic
from typing import Any, Literal, Unpack

from iisframe.analyses.repair import chosen
from iisframe.analyses.repair.search import NORMS
from iisframe.api.arguments import Shared, prepare
from iisframe.api.comparing import diagnosed
from iisframe.api.iis import load
from iisframe.api.shared import explains_shared
from iisframe.errors import require_choice
from iisframe.results import Diagnosis, Repair


@explains_shared
def find_repair(
    source: Any,
    *,
    move: Any = None,
    norm: Literal["l1", "linf", "l2", "count"] = "l1",
    relative: bool = False,
    optimise: bool = False,
    **shared: Unpack[Shared],
) -> Repair:
    """Find the smallest change to limits, bounds and fixings that makes the model feasible.

    Args:
        {source}
        move: What may move, in place of every limit: mutable parameters, fixed variables and
            members, as components or names with * and ?; or "@coefficients", the nonzero
            coefficients of the rows that are not hard. `Repair.data` lists the data that move.
        norm: Minimise the total change ("l1"), the largest ("linf"), their Euclidean size ("l2"),
            or their number ("count"). `weights` are the penalties.
        relative: Measure each change against the size of its limit.
        optimise: Among the smallest repairs, take the best for the model's own objective.
        {shared}

    Example:
        >>> repair = iisframe.find_repair("docs/examples/dispatch.py")
        >>> with repair.applied() as repaired:
        ...     iisframe.find_iis(repaired).status
        <Status.FEASIBLE: 'feasible'>
        >>> iisframe.find_repair("docs/examples/dispatch.py", move="battery_size").data
        (Fix(name='battery_size', old=100.0, new=115.0),)
    """
    require_choice("norm", norm, NORMS)
    return chosen.find_repair(prepare(source, shared), move, norm, relative, optimise)


@explains_shared
def diagnose(
    source: Any,
    *,
    baseline: Any = None,
    zero: Any = None,
    inputs: Any = None,
    rerun: bool = False,
    **shared: Unpack[Shared],
) -> Diagnosis:
    """Say what is wrong, why, and what to change, within 60 s unless a time limit is set.

    `edits` lists changes that each make the whole model feasible, likeliest first.

    Args:
        {source}
        baseline: A model that solved, as any source or, with `inputs`, as the earlier inputs.
            `culprits` are then the changes since that break it, and the first edits undo them.
        zero: Variables that ought to be zero, such as unmet demand, as components or names with
            * and ?. They are held there.
        inputs: With a function as the source, what it builds the model from: nested dicts, lists,
            dataclasses, arrays and frames, or the path of a file or a folder. The function is
            called several times, with copies, and the edits are to the inputs.
        rerun: With a script as the source, let it be run again, on copies of its files and up to
            its solve. The edits are then to its own numbers and to the files that it reads.
        {shared}

    Example:
        >>> report = iisframe.diagnose("docs/examples/dispatch.py")
        >>> print(report)
        dispatch is infeasible...
    """
    keywords = {**shared, "baseline": baseline, "zero": zero}
    if inputs is not None or rerun:
        from iisframe.api import rebuilding

        if inputs is not None:
            return rebuilding.diagnose_function(source, inputs, keywords)
        rebuilding.require_script(source)
        started = monotonic()
        return rebuilding.diagnose_script(source, load(source), None, keywords, started)
    return diagnosed(source, keywords)
