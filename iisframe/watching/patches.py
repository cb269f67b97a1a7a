"""Wrapping the `solve` method of every Pyomo solver class, and putting it back."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from types import FunctionType
from typing import Any

Solve = Callable[..., Any]

_ABSENT = object()


class Patches:
    """Classes are patched, not factories, so a solver made earlier or directly is covered too."""

    def __init__(self, wrap: Callable[[Solve], Solve]) -> None:
        self._wrap = wrap
        self._replaced: dict[tuple[type, str], tuple[Any, Any]] = {}

    def install(self) -> None:
        roots, registered = _solver_classes()
        for cls in (*registered, *(each for root in roots for each in _family(root))):
            self._cover(cls)
        for root in roots:
            self._cover_future_subclasses(root)

    def remove(self) -> None:
        while self._replaced:
            (cls, name), (original, ours) = self._replaced.popitem()
            if vars(cls).get(name) is not ours:
                continue  # someone has patched it since, and ours is harmless beneath theirs
            if original is _ABSENT:
                delattr(cls, name)
            else:
                setattr(cls, name, original)

    def _cover(self, cls: type) -> None:
        for owner in cls.__mro__:
            solve = vars(owner).get("solve")
            if isinstance(solve, FunctionType) and (owner, "solve") not in self._replaced:
                self._replace(owner, "solve", self._wrap(solve))

    def _cover_future_subclasses(self, root: type) -> None:
        """A watched script may import a package that defines a solver of its own."""
        original = vars(root).get("__init_subclass__")

        def announce(cls: type, /, **keywords: Any) -> None:
            if original is None:
                super(root, cls).__init_subclass__(**keywords)  # type: ignore[arg-type]
            else:
                original.__get__(None, cls)(**keywords)
            if self._replaced:
                self._cover(cls)

        self._replace(root, "__init_subclass__", classmethod(announce))

    def _replace(self, cls: type, name: str, ours: Any) -> None:
        self._replaced[cls, name] = (vars(cls).get(name, _ABSENT), ours)
        setattr(cls, name, ours)


def _solver_classes() -> tuple[list[type], list[type]]:
    """The base of each generation of interface, and what the factory knows, such as GDPopt."""
    from pyomo.contrib.appsi.base import Solver
    from pyomo.contrib.solver.common.base import SolverBase
    from pyomo.environ import SolverFactory
    from pyomo.opt import OptSolver

    registered = map(SolverFactory.get_class, list(SolverFactory))
    return [OptSolver, Solver, SolverBase], [cls for cls in registered if isinstance(cls, type)]


def _family(root: type) -> Iterator[type]:
    pending = [root]
    for cls in pending:
        yield cls
        pending += type.__subclasses__(cls)
