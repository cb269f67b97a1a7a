"""Calliope 0.7 models, read through the Pyomo model that they build."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from types import ModuleType
from typing import Any

from iisframe.plugin import Ending, ModelError, Problem, Reader, Solve, is_instance
from iisframe_pyomo_models.layer import CONDITIONS, is_model


class CalliopeReader(Reader):
    layer = "Pyomo"
    priority = -1
    solver_modules = ("calliope.model",)

    def accepts(self, source: Any) -> bool:
        return is_instance(source, "calliope.model.Model")

    def read(self, source: Any) -> Problem:
        from iisframe_pyomo_models.calliope.labels import CalliopeLabels
        from iisframe_pyomo_models.reader import read_model

        if (backend := getattr(source, "backend", None)) is None:
            raise ModelError("this Calliope model is not built: call its build() first")
        if not is_model(instance := getattr(backend, "_instance", None)):
            raise ModelError(
                f"cannot read Calliope's {type(backend).__name__}: "
                'call build(backend="pyomo", force=True) first'
            )
        return read_model(instance, partial(CalliopeLabels, source))

    def solve_methods(self, module: ModuleType) -> Iterable[tuple[type, str]]:
        return [(module.Model, "solve")]

    def ending(self, solve: Solve) -> tuple[Any, Ending]:
        if solve.error is not None:
            return solve.owner, Ending.DOUBTFUL
        # A run of several solves lists their endings, and only the last one's model is left.
        *earlier, last = str(solve.owner.runtime.termination_condition).split(",")
        if earlier and any(each in CONDITIONS for each in (*earlier, last)):
            return solve.owner, Ending.DOUBTFUL
        return solve.owner, CONDITIONS.get(last, Ending.UNRELATED)
