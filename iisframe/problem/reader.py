"""What a modelling layer or a file format supplies, so that its models can be analysed."""

from __future__ import annotations

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from enum import Enum, auto
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from iisframe.errors import UsageError
from iisframe.problem.origins.record import Build
from iisframe.problem.problem import Problem


class Ending(Enum):
    """What the end of a solve says about feasibility."""

    #: The model is diagnosed, and the diagnosis is shown whatever it finds.
    INFEASIBLE = auto()
    #: It may be infeasible, as after "unknown" or an error. Shown only if it proves to be.
    DOUBTFUL = auto()
    #: Solved, stopped at a limit, or failed for a reason that is not the model's.
    UNRELATED = auto()


class Solve(NamedTuple):
    """A finished call of one of the methods that `Reader.solve_methods` names."""

    #: The object whose method it was.
    owner: Any
    #: The values of the other arguments, positional ones first.
    arguments: tuple[Any, ...]
    #: What it returned; None if it raised.
    result: Any = None
    error: Exception | None = None


class Reader(ABC):
    """Turns a modelling layer's objects, or a file format, into a Problem.

    `accepts` and `read` are enough for every analysis. Names, data and the applying of repairs
    come from the Problem's `Labels`. The other methods serve scripts and `watch`.
    """

    #: The name of the modelling layer, for messages. A reader of files has none.
    layer: str = ""
    #: Readers are asked from the highest priority down. The bundled ones have -1.
    priority: int = 0
    #: The modules that define the layer's solve methods. iisframe never imports them.
    solver_modules: tuple[str, ...] = ()
    #: Likewise for `build_methods`. A call that passes through them counts as its caller's.
    build_modules: tuple[str, ...] = ()

    @abstractmethod
    def accepts(self, source: Any) -> bool:
        """Return whether this reader is meant for the source. A file arrives as a `Path`."""

    @abstractmethod
    def read(self, source: Any) -> Problem:
        """Read the source without changing it; raise ModelError on bad input."""

    def instantiate(self, source: Any, data: Any) -> Any:
        """Return the model that a template makes with the `data` given to `load`."""
        what = source if isinstance(source, Path) else "this model"
        raise UsageError(f"data is for a template, such as an AbstractModel, and {what} takes none")

    def models_in(self, namespace: Mapping[str, Any]) -> Mapping[str, Any]:
        """Return the whole models among the objects of a script that this reader accepts."""
        return {name: each for name, each in namespace.items() if not isinstance(each, Path)}

    def solve_methods(self, module: ModuleType) -> Iterable[tuple[type, str]]:
        """Return the classes, and the names of their methods, that solve a model.

        It is called for each of `solver_modules` once the watched program has imported it.
        Overrides in subclasses are watched as well.
        """
        return ()

    def build_methods(
        self, module: ModuleType
    ) -> Iterable[tuple[type, str, Callable[[Build], object]]]:
        """Return the methods that make rows and variables, each with a function to note what.

        It is called for each of `build_modules` once a script or a watched program has imported
        it. `read` finds the notes in `recorded()`.
        """
        return ()

    def ending(self, solve: Solve) -> tuple[Any, Ending]:
        """Return the model of a watched solve, as a source for `read`, and how the solve ended."""
        return None, Ending.UNRELATED


def is_instance(source: Any, *classes: str) -> bool:
    """`isinstance` for classes given by their full names, such as "linopy.Model".

    It imports nothing: an object cannot exist before its class does.
    """
    for name in classes:
        module, _, attribute = name.rpartition(".")
        cls = getattr(sys.modules.get(module), attribute, None)
        if isinstance(cls, type) and isinstance(source, cls):
            return True
    return False
