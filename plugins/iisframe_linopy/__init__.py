"""linopy models, and the PyPSA networks that are built on them, in their own names."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from types import ModuleType
from typing import Any

from iisframe.plugin import Build, Ending, Problem, Reader, Solve, hookimpl, is_instance

_MODEL, _NETWORK = "linopy.model.Model", "pypsa.Network"
_ADDERS = ("add_constraints", "add_indicator_constraints")
_ENDINGS = {
    **dict.fromkeys(("infeasible", "infeasible_or_unbounded"), Ending.INFEASIBLE),
    **dict.fromkeys(
        ("unknown", "other", "unbounded", "error", "internal_solver_error"), Ending.DOUBTFUL
    ),
}


class LinopyReader(Reader):
    layer = "linopy/PyPSA"
    priority = -1
    solver_modules = ("linopy.model", "pypsa.optimization.optimize")
    build_modules = ("linopy.model",)

    def accepts(self, source: Any) -> bool:
        return is_instance(source, _MODEL, _NETWORK)

    def read(self, source: Any) -> Problem:
        from iisframe_linopy.labels import LinopyLabels
        from iisframe_linopy.layout import Layout
        from iisframe_linopy.network import read_network

        if not is_instance(source, _MODEL):
            return read_network(source)
        layout = Layout(source)
        return layout.problem(LinopyLabels(layout))

    def models_in(self, namespace: Mapping[str, Any]) -> Mapping[str, Any]:
        """After `m = n.model`, the network is the model."""
        networks = (each for each in namespace.values() if is_instance(each, _NETWORK))
        parts = {id(vars(each).get(key)) for each in networks for key in ("_model", "model")}
        return {name: each for name, each in namespace.items() if id(each) not in parts}

    def solve_methods(self, module: ModuleType) -> Iterable[tuple[type, str]]:
        if module.__name__ == "linopy.model":
            return [(module.Model, "solve")]
        return [(module.OptimizationAccessor, name) for name in ("__call__", "solve_model")]

    def build_methods(
        self, module: ModuleType
    ) -> Iterable[tuple[type, str, Callable[[Build], object]]]:
        model = module.Model
        yield model, "__init__", lambda call: call.made(call.owner.variables)
        yield model, "add_variables", lambda call: _note(call, "column")
        for name in filter(vars(model).__contains__, _ADDERS):
            yield model, name, lambda call: _note(call, "row")

    def ending(self, solve: Solve) -> tuple[Any, Ending]:
        owner = solve.owner
        model = owner if is_instance(owner, _MODEL) else _network_of(owner)
        if solve.error is not None:
            return model, Ending.UNRELATED
        _, condition = solve.result
        return model, _ENDINGS.get(getattr(condition, "value", condition), Ending.UNRELATED)


def _network_of(accessor: Any) -> Any:
    return next(each for each in vars(accessor).values() if is_instance(each, _NETWORK))


def _note(call: Build, part: str) -> None:
    # A Model takes no weak reference, so its notes are kept with its variables.
    call.made(call.owner.variables, (part, call.result.name))


@hookimpl
def iisframe_readers() -> list[Reader]:
    return [LinopyReader()]
