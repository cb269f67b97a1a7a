"""The calls that read a model, find IISs and recheck them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import Any, Literal, Unpack

from iisframe.analyses import verification
from iisframe.analyses.conflicts import MODES, ConflictStream
from iisframe.analyses.evidence.closing import checkable
from iisframe.analyses.iis.batch import in_parallel
from iisframe.analyses.iis.pipeline import isolate
from iisframe.analyses.iis.result import as_result
from iisframe.analyses.iis.shrink.methods import choose_method
from iisframe.analyses.iis.suspects import mark_sufficient
from iisframe.analyses.verification import Verification
from iisframe.api.arguments import Shared, prepare, require_count
from iisframe.api.shared import explains_shared
from iisframe.config import load_settings
from iisframe.engine.parallel import width
from iisframe.errors import ModelError, UsageError, require_choice
from iisframe.oracle import OracleChoice
from iisframe.problem import Problem
from iisframe.readers import read
from iisframe.results import IIS, Result


def load(source: Any, *, data: Any = None, max_file_bytes: int | str | None = None) -> Problem:
    """Read a model once, to use in several calls.

    Args:
        source: A model object, or the path of a model file or of a script that builds one.
        data: The data of a Pyomo AbstractModel: a path, a dictionary or a DataPortal.
        max_file_bytes: Refuse a file that is larger once decompressed, such as "8 GiB".

    Example:
        >>> problem = iisframe.load("docs/examples/dispatch.py")
        >>> iisframe.find_iis(problem).status
        <Status.INFEASIBLE: 'infeasible'>
    """
    return read(source, load_settings(max_file_bytes=max_file_bytes), data)


@explains_shared
def find_iis(
    source: Any,
    *,
    method: Any = None,
    guide: Mapping[str, Any] | None = None,
    priority: Literal["rows", "columns"] = "rows",
    suspects: bool = False,
    witnesses: bool = False,
    seed: int = 0,
    executor: Executor | None = None,
    **shared: Unpack[Shared],
) -> IIS:
    """Find constraints and bounds that cannot all hold, none of them needless.

    Args:
        {source}
        method: A method's name, "auto" unless configured, or a list from `iisframe.filters`.
            "fast" stops at the first IIS, and "smallest" searches on for the fewest rows.
        guide: Maps "remove", "encourage", "discourage" or "keep" to selectors, as `hard` takes.
        priority: Whether the IIS should have few "rows" or few "columns" (bounds).
        suspects: Mark the members whose removal alone makes the model feasible.
        witnesses: Give each member a point that satisfies all the others, and try longer for an
            exact proof of an integer conflict, so that `verify` needs no solver.
        seed: The seed of the methods that draw random numbers.
        executor: A `concurrent.futures.Executor` for tests that can run at once.
        {shared}

    Example:
        >>> iis = iisframe.find_iis("docs/examples/dispatch.py", hard="@bounds")
        >>> iis.irreducible, iis.members[0].name
        (True, 'balance[18]')
    """
    task = prepare(
        source, shared, executor, method=method, guide=guide, priority=priority, seed=seed
    )
    name, chosen = choose_method(task.run.settings.method, priority)
    raw = isolate(task, task.whole, chosen)
    if witnesses:
        raw = checkable(task, raw)
    sufficient: dict[int, bool] = {}
    if suspects and not raw.hard_conflict:
        with task.run.until_stopped():
            mark_sufficient(task, raw, sufficient)
    return as_result(task, raw, name, sufficient, witnesses=witnesses)


@explains_shared
def find_each(
    sources: Iterable[Any],
    *,
    method: Any = None,
    guide: Mapping[str, Any] | None = None,
    priority: Literal["rows", "columns"] = "rows",
    seed: int = 0,
    executor: Executor | None = None,
    **shared: Unpack[Shared],
) -> Iterator[IIS]:
    """Run `find_iis` on each of several models, and yield the answers in order.

    Args:
        sources: The models, each as the `source` of `find_iis`.
        method: A method's name, "auto" unless configured, or a list from `iisframe.filters`.
            "fast" stops at the first IIS, and "smallest" searches on for the fewest rows.
        guide: Maps "remove", "encourage", "discourage" or "keep" to selectors, as `hard` takes.
        priority: Whether the IIS should have few "rows" or few "columns" (bounds).
        seed: The seed of the methods that draw random numbers.
        executor: A `concurrent.futures.Executor` that is given whole models.
        {shared}

    Example:
        >>> models = ["docs/examples/dispatch.py", "docs/examples/supply_network.py"]
        >>> [iis.irreducible for iis in iisframe.find_each(models)]
        [True, True]
    """
    if isinstance(sources, str | os.PathLike):
        raise UsageError("find_each takes several models; for one, use find_iis")
    own: dict[str, Any] = {"method": method, "guide": guide, "priority": priority, "seed": seed}
    if executor is None:
        return (find_iis(source, **own, **shared) for source in sources)
    return in_parallel(sources, lambda s: prepare(s, shared, executor, **own), 2 * width(executor))


@explains_shared
def find_conflicts(
    source: Any,
    *,
    mode: Literal["disjoint", "clusters", "all"] = "disjoint",
    limit: int | None = None,
    **shared: Unpack[Shared],
) -> ConflictStream:
    """Find several IISs, and yield each as soon as it is known.

    Args:
        {source}
        mode: "disjoint" for conflicts that share no member, "clusters" for at least one from each
            cluster of overlapping conflicts, or "all".
        limit: Stop after this many.
        {shared}

    Example:
        >>> conflicts = iisframe.find_conflicts("docs/examples/dispatch.py")
        >>> len(list(conflicts)), conflicts.complete
        (1, True)
    """
    require_choice("mode", mode, MODES)
    if limit is not None:
        require_count("limit", limit, 1)
    return ConflictStream(prepare(source, shared), mode, limit)


@explains_shared
def verify(
    source: Any,
    result: Result | Mapping[str, Any],
    *,
    oracle: OracleChoice = None,
    time_limit: float | None = None,
) -> Verification:
    """Recheck a result against its model, from its certificate where it has one.

    Args:
        {source}
        result: The result of `find_iis`, `find_conflicts` or `diagnose`, or its `to_dict()`.
        oracle: The solver for the claims that arithmetic alone cannot check.
        time_limit: The seconds after which the answer is "undecided".

    Example:
        >>> saved = iisframe.find_iis("docs/examples/dispatch.py").to_dict()
        >>> iisframe.verify("docs/examples/dispatch.py", saved).holds
        True
    """
    saved = result.to_dict() if isinstance(result, Result) else result
    if not isinstance(saved, Mapping):
        raise UsageError(f"expected a result or its dictionary, not a {type(result).__name__}")
    return verification.verify(prepare(source, {"oracle": oracle, "time_limit": time_limit}), saved)


def write_iis(pyomo_model: Any, iis_file_name: str | os.PathLike[str], solver: Any = None) -> str:
    """Save an IIS as a model file and return its name, like `pyomo.contrib.iis.write_iis`.

    Args:
        pyomo_model: The model, as the `source` of `find_iis`.
        iis_file_name: Where to save it: .lp, .ilp, .mps or .py. With no extension, .ilp is added.
        solver: An oracle's name. The names of the commercial solvers that Pyomo's version needs
            stand for the automatic choice.

    Example:
        >>> iisframe.write_iis("docs/examples/dispatch.py", "conflict")
        'conflict.ilp'
    """
    name = os.fspath(iis_file_name)
    commercial = str(solver).removesuffix("_persistent") in ("cplex", "gurobi", "xpress")
    iis = find_iis(pyomo_model, oracle=None if commercial else solver)
    if not iis.members:
        raise ModelError(f"there is no IIS to write: the model's status is {iis.status.value}")
    name += "" if Path(name).suffix else ".ilp"
    iis.write(name)
    return name
