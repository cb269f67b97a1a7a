"""A PyPSA network, read through its linopy model, with the data of its components."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from iisframe.plugin import (
    Data,
    Details,
    Kind,
    LimitParameter,
    Mask,
    Member,
    ModelError,
    Part,
    Problem,
    Side,
)
from iisframe_linopy import building
from iisframe_linopy.attributes import Attributes
from iisframe_linopy.building import model_of
from iisframe_linopy.changes import Edit, edited
from iisframe_linopy.data import NetworkData
from iisframe_linopy.formulas import KINDS
from iisframe_linopy.labels import LinopyLabels
from iisframe_linopy.layout import Layout
from iisframe_linopy.tracing import Terms, Trace

_MODEL_STATE = ("_model", "model", "_optimize_window")  # what `create_model` replaces in a network
_NAMED = 3


def read_network(network: Any) -> Problem:
    """Read `network.model`, with any constraints added to it, or else a model built for a copy."""
    twin, model = building.copy_of(network), model_of(network)
    complaints = building.complaints(twin)
    if model is None:
        try:
            model = building.built(twin, multi_investment_periods=len(twin.investment_periods) > 0)
        except ModelError as error:
            raise ModelError(" ".join([str(error), *_told(complaints)])) from error
    return NetworkLabels(Layout(model), network, twin, complaints).problem


def _told(complaints: Sequence[str]) -> list[str]:
    notes = [f"PyPSA's consistency check says: {text}." for text in complaints[:_NAMED]]
    if len(complaints) > _NAMED:
        notes.append(f"n.consistency_check() finds {len(complaints) - _NAMED:,} more.")
    return notes


class NetworkLabels(LinopyLabels):
    def __init__(self, layout: Layout, network: Any, twin: Any, complaints: Sequence[str]) -> None:
        """`twin` is a copy of the network as it was read. Only `applied()` touches `network`."""
        super().__init__(layout, "" if network.name == "Unnamed Network" else str(network.name))
        self.network, self._twin, self._complaints = network, twin, complaints
        # Within `applied()`, the model differs from the network on purpose.
        self._may_be_stale = model_of(twin) is None and not building.is_intercepted(network)
        self.attributes = Attributes(twin, building.snapshots_of(layout, twin), layout.coordinates)
        self.problem = layout.problem(self)
        self.terms: list[Terms] = []
        self.notes += (*_told(complaints), *self._window_notes())
        trace = Trace(self.attributes, layout, self.problem)
        self._follow(trace)
        self.held: Mask = trace.held()
        #: The constraints that the user's own code added.
        self.foreign = trace.foreign()
        # A rebuild takes seconds, so it waits for a sign, or for the verdict "feasible".
        if trace.is_suspect:
            self.notes += self._staleness

    def _follow(self, trace: Trace) -> None:
        if getattr(self._twin, "has_scenarios", False):
            self.notes += ("The data of a network with scenarios are not traced into its model.",)
            return
        try:
            trace.follow()
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            # Tracing knows how PyPSA builds its models, which a new version may change.
            self.notes += (f"The network's data could not be traced into its model: {error!r}.",)
            trace.is_suspect = True
        else:
            self.terms = trace.terms

    def _window_notes(self) -> tuple[str, ...]:
        times, every = self.attributes.times, self._twin.snapshots
        if len(times) >= len(every):
            return ()
        texts = self.layout.coordinates.texts(times)
        return (
            f"n.model covers {len(times):,} of the network's {len(every):,} snapshots, "
            f"{texts[0]} to {texts[-1]}, and the others were not analysed. "
            "Under iisframe.watch(), each window of a rolling horizon is.",
        )

    def doubts(self) -> Sequence[str]:
        doubts = [*super().doubts(), *self._staleness]
        if any(map(building.is_fatal, self._complaints)):
            doubts.append("What PyPSA can build of this network is feasible.")
        return doubts

    @cached_property
    def _staleness(self) -> tuple[str, ...]:
        """A note if the network now builds another model than the one that was read."""
        if not self._may_be_stale:
            return ()
        try:
            fresh = building.built_like(self._twin, self.layout)
        except ModelError as error:
            return (f"n.model was analysed, but now {error}",)
        rebuilt = fresh.problem(LinopyLabels(fresh))
        if name := building.difference(self.layout, self.problem, fresh, rebuilt):
            return (
                f"The network's data differ from n.model, which was analysed: see {name}. "
                "After changing a network, call n.optimize.create_model(). "
                "If you changed the model on purpose, pass n.model.",
            )
        return ()

    def is_internal(self, part: Part, index: int) -> bool:
        element = self._element(part, index)
        if element is None or part == "special":
            return False
        if part == "row":
            return element[0].name not in self.foreign
        return element[0].name.partition("-")[0] in KINDS

    def data(self, problem: Problem) -> Data:
        return NetworkData(problem, self)

    def details(self, part: Part, index: int, kind: Kind, side: Side | None) -> Details:
        details = super().details(part, index, kind, side)
        if kind not in ("constraint", "bound") or side is None:
            return details
        places, numbers, slopes = self._limits[f"{part[:3]}_{side.replace('both', 'lower')}"]
        own = slice(*places.searchsorted([index, index + 1]))
        pairs = zip(numbers[own].tolist(), slopes[own].tolist(), strict=True)
        used = {k: slope for k, slope in pairs if not self.attributes.is_unset(k)}
        parameters, sole = tuple(map(self.attributes.parameter, used)), None
        if len(used) == 1 and not self.attributes.table(next(iter(used))).integer:
            sole = LimitParameter(parameters[0], *used.values())
        return replace(
            details,
            parameters=parameters,
            lower_parameter=None if side == "upper" else sole,
            upper_parameter=None if side == "lower" else sole,
        )

    @cached_property
    def _limits(self) -> dict[str, tuple[Any, Any, Any]]:
        """For each kind of limit: its places in order, their data, and the slopes of those."""
        found, free = {}, np.append(~self.held, False)
        for what in ("row_lower", "row_upper", "col_lower", "col_upper"):
            entries = [np.zeros((3, 0))]
            for terms in (each for each in self.terms if each.what == what):
                for k, data in enumerate(terms.data):
                    entries.append(np.array([terms.places, data, terms.slopes(k)])[:, free[data]])
            table = np.hstack(entries)
            places, numbers, slopes = table[:, np.argsort(table[0], kind="stable")]
            found[what] = places.astype(int), numbers.astype(int), slopes
        return found

    @contextmanager
    def changed(self, limits: Sequence[tuple[Member, float]]) -> Iterator[None]:
        """`n.optimize()` builds a new model, so each that is built in the block is edited too."""
        edits = self.edits(limits)
        with self.model_edited(edits), ExitStack() as undo:

            def edit(model: Any) -> None:
                if lacking := undo.enter_context(edited(model, edits)):
                    warnings.warn(
                        f"the repair changes {lacking[0]}, which this new model lacks: "
                        "solve the repaired model with n.optimize.solve_model()",
                        stacklevel=3,
                    )

            undo.enter_context(building.intercepted(self.network, edit))
            yield

    @contextmanager
    def model_edited(self, edits: list[Edit]) -> Iterator[None]:
        """Edit the network's model, and make it the network's again when the block ends."""
        state = vars(self.network)
        kept = {key: state[key] for key in _MODEL_STATE if key in state}
        model = model_of(self.network)
        try:
            with edited(self.layout.model if model is None else model, edits):
                yield
        finally:
            state.update(kept)
