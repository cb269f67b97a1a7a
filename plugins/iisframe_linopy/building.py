"""What PyPSA itself makes of a network: its checks and its model, always on a copy."""

from __future__ import annotations

import copy
import inspect
import logging
import re
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from iisframe.plugin import Indices, ModelError, Problem
from iisframe_linopy.blocks import Block
from iisframe_linopy.layout import Layout
from iisframe_linopy.sites import is_balance

# What PyPSA's checks say of nearly every network, and has no bearing on feasibility.
_HARMLESS = re.compile(
    r"carriers which are not|have zero [rx]\b|overnight_cost|no attached components"
    r"|nan's in varying data '\w+_set'.*component '(?!Load)"
)
_REFUSAL = "The network cannot be optimised. "
_LOCK = threading.RLock()  # PyPSA's loggers are shared by all threads


def model_of(network: Any) -> Any:
    """Return `network.model` or None, without the warning that the property logs."""
    state = vars(network)
    return state.get("_model", state.get("model"))  # the second up to PyPSA 0.34


def copy_of(network: Any) -> Any:
    """Return a copy without the model, which `Network.copy` would refuse once it is solved."""
    model = model_of(network)
    return copy.deepcopy(network, {} if model is None else {id(model): None})


@contextmanager
def intercepted(network: Any, edit: Callable[[Any], None]) -> Iterator[None]:
    """Call `edit` on each model that the network builds, after any `extra_functionality`."""
    accessor, optimising = network.optimize, list[Any]()
    base: Any = type(accessor)

    def create_model(self: Any, *args: Any, **keywords: Any) -> Any:
        model = base.create_model(self, *args, **keywords)
        if self is accessor and not optimising:  # a copy of the network inherits the class
            edit(model)
        return model

    def optimize(self: Any, *args: Any, extra_functionality: Any = None, **keywords: Any) -> Any:
        def finish(n: Any, snapshots: Any) -> None:
            if extra_functionality:
                extra_functionality(n, snapshots)
            if self is accessor:
                edit(model_of(n))

        optimising.append(self)
        try:
            return base.__call__(self, *args, extra_functionality=finish, **keywords)
        finally:
            optimising.pop()

    members = {"create_model": create_model, "__call__": optimize, "intercepts": accessor}
    accessor.__class__ = type(base.__name__, (base,), members)
    try:
        yield
    finally:
        accessor.__class__ = base


def is_intercepted(network: Any) -> bool:
    return getattr(network.optimize, "intercepts", None) is network.optimize


def snapshots_of(layout: Layout, network: Any) -> Any:
    blocks = layout.variables.values()
    own = (block.indexes["snapshot"] for block in blocks if "snapshot" in block.indexes)
    return next(own, network.snapshots)


def complaints(twin: Any) -> list[str]:
    """Run PyPSA's consistency checks, and return what they say."""
    # Its logger is replaced, since a program that has disabled logging would hide the findings.
    module: Any = sys.modules["pypsa.consistency"]
    with _quiet():
        logger, findings = module.logger, _Findings("pypsa.consistency")
        module.logger = findings
        try:
            twin.consistency_check()
        except ValueError as error:
            findings.warning(f"{_REFUSAL}{error}")
        finally:
            module.logger = logger
    return [text for text in dict.fromkeys(findings.texts) if not _HARMLESS.search(text)]


def is_fatal(complaint: str) -> bool:
    """Return whether `n.optimize()` refuses the network for it, as recent releases do."""
    return complaint.startswith(_REFUSAL) or bool(re.search(r"bus\w* which are not", complaint))


def built(twin: Any, **options: Any) -> Any:
    """Return the model that PyPSA builds. Its checks are not repeated, where that is a choice."""
    if "consistency_check" in inspect.signature(twin.optimize.create_model).parameters:
        options["consistency_check"] = False
    try:
        with _quiet():
            twin.optimize.create_model(**options)
    except Exception as error:
        # The objective is built last, and a network without costs has none.
        if "objective" not in str(error).lower() or model_of(twin) is None:
            raise ModelError(f"PyPSA cannot build a model of this network: {error}") from error
    return model_of(twin)


def built_like(twin: Any, layout: Layout) -> Layout:
    """Build a model with the options that an earlier one was built with, as far as they show."""
    times = twin.snapshots.get_indexer(snapshots_of(layout, twin))
    options = {
        "snapshots": twin.snapshots[times] if (times >= 0).all() else None,
        "multi_investment_periods": bool(getattr(twin, "_multi_invest", False)),
        "linearized_unit_commitment": bool(getattr(twin, "_linearized_uc", False)),
        "transmission_losses": int(any(name.endswith("-loss") for name in layout.variables)),
    }
    if big_m := getattr(twin, "_committable_big_m", None):
        options["committable_big_m"] = big_m
    return Layout(built(twin, **options))


def difference(old: Layout, before: Problem, new: Layout, after: Problem) -> str | None:
    """Return the name of a variable or constraint of `new` that `old` lacks or has otherwise."""
    columns = _counterparts(new.variables, old.variables, "columns", after.matrix.shape[1])
    # The constant of the objective is optional, and how losses are approximated does not show.
    judged = ~_among(new.variables, "objective_constant", "columns", len(columns))
    wrong = _differ(before, after, "col", columns) & judged
    if wrong.any():
        return after.labels.name("column", int(wrong.argmax()))
    rows = _counterparts(new.constraints, old.constraints, "rows", after.n_rows)
    judged = ~_among(new.constraints, r"\w+-loss.*", "rows", len(rows))
    wrong = _differ(before, after, "row", rows) & judged
    if not wrong.any():
        kept, entries = np.flatnonzero(judged), after.matrix.tocoo()
        at, shape = (entries.row, columns[entries.col]), (len(rows), before.matrix.shape[1])
        expected = sp.csr_array((entries.data, at), shape)[kept]
        excess = abs(before.matrix[rows[kept]] - expected) - 1e-9 * abs(expected)
        wrong[kept[(excess > 1e-10).nonzero()[0]]] = True  # a solve drops smaller coefficients
    return after.labels.name("row", int(wrong.argmax())) if wrong.any() else None


def _counterparts(new: dict[str, Block], old: dict[str, Block], part: str, size: int) -> Indices:
    """For each row or column of the new model, the old one with its coordinates, or -1."""
    found = np.full(size + 1, -1)
    for name, block in new.items():
        for other in old.values():
            same = other.name == name or (is_balance(name) and is_balance(other.name))
            if same and set(other.indexes) == set(block.indexes):
                theirs = np.append(getattr(other, part), -1)[block.positions_in(other.indexes)]
                np.maximum.at(found, getattr(block, part), theirs)
    return found[:-1]


def _among(blocks: dict[str, Block], pattern: str, part: str, size: int) -> Any:
    mask = np.zeros(size + 1, bool)
    for name in filter(re.compile(pattern).fullmatch, blocks):
        mask[getattr(blocks[name], part)] = True
    return mask[:-1]


def _differ(before: Problem, after: Problem, part: str, places: Indices) -> Any:
    old, new = (
        np.array([getattr(problem, f"{part}_{side}") for side in ("lower", "upper")])
        for problem in (before, after)
    )
    absent = np.array([[-np.inf], [np.inf]])  # a solve masks a row that has no limit
    differ = ~np.isclose(np.hstack([old, absent])[:, places], new, 1e-9, 1e-9).all(axis=0)
    return differ | (places < 0) if part == "col" else differ


class _Findings(logging.Logger):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.texts: list[str] = []

    def warning(self, msg: object, *args: object, **_: Any) -> None:
        text = str(msg) % tuple(map(_listed, args)) if args else str(msg)
        # Its advice on how to add the missing parts is longer than the finding.
        text = re.sub(r"\. (Add them|Run n\.sanitize).*?:\s", ": ", text)
        self.texts.append(" ".join(text.split()).rstrip("."))


def _listed(value: object, most: int = 5) -> object:
    if not isinstance(value, pd.Index):
        return value
    more = f" and {len(value) - most:,} more" if len(value) > most else ""
    return ", ".join(map(str, value[:most])) + more


@contextmanager
def _quiet() -> Iterator[None]:
    log = logging.getLogger("pypsa")
    with _LOCK, warnings.catch_warnings(action="ignore"):
        level = log.level
        log.setLevel(logging.ERROR)
        try:
            yield
        finally:
            log.setLevel(level)
