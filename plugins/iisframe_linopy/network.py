"""A PyPSA network, read through its linopy model, with the data of its components."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from iisframe.plugin import (
    Data,
    Datum,
    Details,
    Kind,
    LimitParameter,
    Member,
    ModelError,
    Part,
    Problem,
    Side,
    Use,
    with_limits,
)
from iisframe_linopy.attributes import Attributes
from iisframe_linopy.changes import Edit, coefficient_edit, edited, limit_edits
from iisframe_linopy.labels import LinopyLabels
from iisframe_linopy.layout import Layout
from iisframe_linopy.tracing import Terms, trace

_MODEL_STATE = ("_model", "_optimize_window")  # what `create_model` replaces in a network


def read_network(network: Any) -> Problem:
    """Read `network.model`, with any constraints added to it, or else a model built for a copy."""
    layout = Layout(_built(network) if _model_of(network) is None else _model_of(network))
    labels = NetworkLabels(layout, network)
    problem = layout.problem(labels)
    try:
        labels.terms, differences = trace(labels.attributes, layout, problem)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        # Tracing knows how PyPSA builds its models, which a new version may change.
        labels.notes += (f"The network's data could not be traced into its model: {error!r}.",)
        return problem
    if differences:
        labels.notes += (
            f"The network's data differ from n.model, which was analysed: see {differences[0]}. "
            "After changing a network, call n.optimize.create_model().",
        )
    return problem


def _model_of(network: Any) -> Any:
    return vars(network).get("_model")  # the property logs a warning where there is none


def _built(network: Any) -> Any:
    copy, log = network.copy(), logging.getLogger("pypsa")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            copy.optimize.create_model(multi_investment_periods=len(copy.investment_periods) > 0)
    except Exception as error:
        # The objective is built last, and a network without costs has none.
        if "objective" not in str(error).lower() or _model_of(copy) is None:
            raise ModelError(f"PyPSA cannot build a model of this network: {error}") from error
    finally:
        log.setLevel(level)
    return copy.model


class NetworkLabels(LinopyLabels):
    def __init__(self, layout: Layout, network: Any) -> None:
        super().__init__(layout, "" if network.name == "Unnamed Network" else str(network.name))
        self.network = network
        self.attributes = Attributes(network, layout.coordinates)
        self.terms: list[Terms] = []

    def data(self, problem: Problem) -> Data:
        return NetworkData(problem, self)

    def details(self, part: Part, index: int, kind: Kind, side: Side | None) -> Details:
        if kind not in ("constraint", "bound") or side is None:
            return super().details(part, index, kind, side)
        ends, numbers, factors = self._limits[part, side == "upper"]
        first, last = ends[index : index + 2]
        if first == last:
            return super().details(part, index, kind, side)
        used = tuple(map(self.attributes.parameter, numbers[first:last]))
        sole = LimitParameter(used[0], factors[first]) if len(used) == 1 else None
        block, position = self.axes[part][index]
        return Details(
            block.name,
            block.index(position),
            parameters=used,
            lower_parameter=None if side == "upper" else sole,
            upper_parameter=None if side == "lower" else sole,
        )

    @cached_property
    def _limits(self) -> dict[tuple[str, bool], tuple[list[int], list[int], list[float]]]:
        """For the lower and upper limits of rows and columns, their data as a CSR table."""
        found = {}
        for part, upper in product(("row", "column"), (False, True)):
            what, entries = f"{part[:3]}_{'upper' if upper else 'lower'}", [np.zeros((3, 0))]
            for terms in (each for each in self.terms if each.what == what):
                data = terms.first, terms.second
                entries += [np.array([terms.places, k, terms.factors]) for k in data]
            table = np.hstack(entries)
            table = table[:, table[1] >= 0]
            places, numbers, factors = table[:, np.argsort(table[0], kind="stable")]
            ends = places.searchsorted(np.arange(self.axes[part].size + 1))
            found[part, upper] = ends.tolist(), numbers.astype(int).tolist(), factors.tolist()
        return found

    @contextmanager
    def changed(self, limits: Sequence[tuple[Member, float]]) -> Iterator[None]:
        """`n.optimize()` builds a new model, so each that is built in the block is edited too."""
        edits, accessor = self.edits(limits), self.network.optimize
        create, outer = accessor.create_model, vars(accessor).get("create_model")
        with self.model_edited(edits), ExitStack() as undo:

            def create_edited(*args: Any, **keywords: Any) -> Any:
                model = create(*args, **keywords)
                if lacking := undo.enter_context(edited(model, edits)):
                    warnings.warn(
                        f"the repair changes {lacking[0]}, which this new model lacks: "
                        "solve the repaired model with n.optimize.solve_model()",
                        stacklevel=2,
                    )
                return model

            accessor.create_model = create_edited
            if outer is None:
                undo.callback(delattr, accessor, "create_model")
            else:
                undo.callback(setattr, accessor, "create_model", outer)
            yield

    @contextmanager
    def model_edited(self, edits: list[Edit]) -> Iterator[None]:
        """Edit the network's model, and make it the network's again when the block ends."""
        state = vars(self.network)
        kept = {key: state[key] for key in _MODEL_STATE if key in state}
        model = _model_of(self.network)
        try:
            with edited(self.layout.model if model is None else model, edits):
                yield
        finally:
            state.update(kept)


class NetworkData(Data):
    """Each traced number is a sum of terms, and a term is a multiple of one or two data."""

    def __init__(self, problem: Problem, labels: NetworkLabels) -> None:
        uses = [
            Use(terms.what, numbers[numbers >= 0], terms.places[numbers >= 0])
            for terms in labels.terms
            for numbers in (terms.first, terms.second)
        ]
        self._labels, self._attributes = labels, labels.attributes
        super().__init__(problem, self._attributes.values, self._attributes.families, uses)

    def datum(self, k: int) -> Datum:
        return self._attributes.datum(k)

    def index(self, k: int) -> tuple[Any, ...]:
        return self._attributes.index(k)

    def at(self, values: Mapping[int, float]) -> Problem:
        problem = self.problem
        limits, matrix = problem.limit_values.copy(), problem.matrix
        for terms, steps in self._steps(values):
            if terms.what == "body":
                matrix = matrix + type(matrix)((steps, (terms.places, terms.columns)), matrix.shape)
            else:
                np.add.at(limits[getattr(problem.slots, terms.what)], terms.places, steps)
        return with_limits(problem, limits, matrix=matrix)

    @contextmanager
    def assigned(self, values: Mapping[int, float]) -> Iterator[None]:
        """Both the network's tables and its present model get the new values."""
        layout, new, edits = self._labels.layout, self.at(values), []
        for terms, steps in self._steps(values):
            if terms.what == "body":
                entries = zip(terms.places.tolist(), terms.columns.tolist(), steps, strict=True)
                edits += [coefficient_edit(layout, *entry) for entry in entries]
                continue
            part, side = terms.what.split("_")
            for place in terms.places.tolist():
                edits += limit_edits(layout, part, place, side, getattr(new, terms.what)[place])
        with self._attributes.assigned(values), self._labels.model_edited(edits):
            yield

    def _steps(self, values: Mapping[int, float]) -> Iterator[tuple[Terms, Any]]:
        """The terms that these values move, and how far."""
        old = np.append(self.values, 1.0)
        new = old.copy()
        new[list(values)] = list(values.values())
        differs = new != old
        for terms in self._labels.terms:
            moved = terms.only(differs[terms.first] | differs[terms.second])
            steps = moved.at(new) - moved.at(old)
            if steps.any():
                yield moved.only(steps != 0), steps[steps != 0]
