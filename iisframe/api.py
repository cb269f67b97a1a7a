"""The calls that users make."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import Any, Literal, Unpack

from iisframe.analyses import cover, diagnosis, repair, verification
from iisframe.analyses.batch import in_parallel
from iisframe.analyses.conflicts import MODES, ConflictStream
from iisframe.analyses.finding import isolate
from iisframe.analyses.iis import as_result
from iisframe.analyses.methods import choose_method
from iisframe.analyses.suspects import mark_sufficient
from iisframe.analyses.verification import Verification
from iisframe.arguments import Shared, prepare, require_count
from iisframe.config import load_settings
from iisframe.engine.parallel import width
from iisframe.errors import ModelError, UsageError, require_choice
from iisframe.oracle import OracleChoice
from iisframe.problem import Problem
from iisframe.readers import read
from iisframe.results import IIS, Cover, Diagnosis, Repair, Result


def load(source: Any, *, data: Any = None, max_file_bytes: int | str | None = None) -> Problem:
    """Read a Pyomo model or a file once, to use in several calls. `data` fills an AbstractModel."""
    return read(source, load_settings(max_file_bytes=max_file_bytes), data)


def find_iis(
    source: Any,
    *,
    method: Any = None,
    guide: Mapping[str, Any] | None = None,
    priority: Literal["rows", "columns"] = "rows",
    suspects: bool = False,
    seed: int = 0,
    executor: Executor | None = None,
    **shared: Unpack[Shared],
) -> IIS:
    """Find constraints and bounds that cannot all hold, none of them needless.

    `method` is a name, "auto" unless configured, or a list from `iisframe.filters`.
    `suspects` marks the members whose removal alone makes the model feasible.
    """
    task = prepare(
        source, shared, executor, method=method, guide=guide, priority=priority, seed=seed
    )
    name, chosen = choose_method(task.run.settings.method, priority)
    finding = isolate(task, task.whole, chosen)
    sufficient: dict[int, bool] = {}
    if suspects and not finding.hard_conflict:
        with task.run.until_stopped():
            mark_sufficient(task, finding, sufficient)
    return as_result(task, finding, name, sufficient)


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
    """`find_iis` on each source, in order, several at once on an executor."""
    if isinstance(sources, str | os.PathLike):
        raise UsageError("find_each takes several models; for one, use find_iis")
    own: dict[str, Any] = {"method": method, "guide": guide, "priority": priority, "seed": seed}
    if executor is None:
        return (find_iis(source, **own, **shared) for source in sources)
    return in_parallel(sources, lambda s: prepare(s, shared, executor, **own), 2 * width(executor))


def find_conflicts(
    source: Any,
    *,
    mode: Literal["disjoint", "clusters", "all"] = "disjoint",
    limit: int | None = None,
    **shared: Unpack[Shared],
) -> ConflictStream:
    """Find several IISs, each as soon as it is known."""
    require_choice("mode", mode, MODES)
    if limit is not None:
        require_count("limit", limit, 1)
    return ConflictStream(prepare(source, shared), mode, limit)


def find_cover(source: Any, *, method: str = "auto", k: int = 7, **shared: Unpack[Shared]) -> Cover:
    """Find the fewest members, or the lightest, whose removal makes the model feasible.

    `k` is the length of the candidate lists of Chinneck's algorithms.
    """
    require_choice("method", method, cover.METHODS)
    require_count("k", k, 1)
    return cover.find_cover(prepare(source, shared).keeping_assumptions(), method, k)


def find_repair(
    source: Any,
    *,
    norm: Literal["l1", "linf", "l2", "count"] = "l1",
    relative: bool = False,
    optimise: bool = False,
    **shared: Unpack[Shared],
) -> Repair:
    """Find the smallest change to limits, bounds and fixings that makes the model feasible.

    `weights` are the penalties. `relative` measures each change against its limit, and
    `optimise` takes, among the smallest repairs, the best for the model's own objective.
    """
    require_choice("norm", norm, repair.NORMS)
    task = prepare(source, shared).keeping_assumptions()
    repairing = repair.Repairing(task, norm, relative, optimise)
    with task.run.until_stopped():
        repairing.search()
    return repairing.result()


def diagnose(source: Any, **shared: Unpack[Shared]) -> Diagnosis:
    """Say what is wrong, why, and what to change, within 60 s unless a time limit is set."""
    return diagnosis.diagnose(prepare(source, shared, default_seconds=diagnosis.DEFAULT_SECONDS))


def verify(
    source: Any,
    result: Result | Mapping[str, Any],
    *,
    oracle: OracleChoice = None,
    time_limit: float | None = None,
) -> Verification:
    """Recheck a result, or its `to_dict()`, from its certificate where it has one."""
    saved = result.to_dict() if isinstance(result, Result) else result
    if not isinstance(saved, Mapping):
        raise UsageError(f"expected a result or its dictionary, not a {type(result).__name__}")
    return verification.verify(prepare(source, {"oracle": oracle, "time_limit": time_limit}), saved)


def write_iis(pyomo_model: Any, iis_file_name: str | os.PathLike[str], solver: Any = None) -> str:
    """Save an IIS as a model file and return its name, like `pyomo.contrib.iis.write_iis`.

    `solver` names an oracle. The commercial solvers that Pyomo's version needs are not needed
    here, so their names stand for the automatic choice.
    """
    name = os.fspath(iis_file_name)
    commercial = str(solver).removesuffix("_persistent") in ("cplex", "gurobi", "xpress")
    iis = find_iis(pyomo_model, oracle=None if commercial else solver)
    if not iis.members:
        raise ModelError(f"there is no IIS to write: the model's status is {iis.status.value}")
    name += "" if Path(name).suffix else ".ilp"
    iis.write(name)
    return name
