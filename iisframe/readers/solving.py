"""Wrapping the solve methods that readers name, and putting them back."""

from __future__ import annotations

import functools
import logging
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

from iisframe.oracle import installed_plugins
from iisframe.problem.reader import Ending, Reader, Solve
from iisframe.readers.imports import Method, Patches

_log = logging.getLogger(__name__)


class SolvePatches(Patches):
    """Classes are patched, not factories, so a solver made earlier or directly is covered too."""

    def __init__(self, readers: Sequence[Reader], wrap: Callable[[Reader, Method], Method]) -> None:
        self._readers = readers
        self._wrap = wrap
        self._watched: dict[type, dict[str, Reader]] = {}
        super().__init__(name for reader in readers for name in reader.solver_modules)

    def remove(self) -> None:
        self._watched.clear()
        super().remove()

    def cover(self, name: str, module: ModuleType) -> None:
        for reader in self._readers:
            if name not in reader.solver_modules:
                continue
            try:
                for root, method in reader.solve_methods(module):
                    self._cover_family(root, method, reader)
            except Exception as error:  # the program's import must not fail on our account
                _log.warning("cannot watch the solves of %s: %r", name, error)

    def _cover_family(self, root: type, method: str, reader: Reader) -> None:
        if any(method in self._watched.get(base, ()) for base in root.__mro__):
            return
        for cls in _family(root):
            self._cover(cls, method, reader)
        if root not in self._watched:
            self._cover_future_subclasses(root)
        self._watched.setdefault(root, {})[method] = reader

    def _cover(self, cls: type, method: str, reader: Reader) -> None:
        owners = [owner for owner in cls.__mro__ if method in vars(owner)]
        written = [owner for owner in owners if isinstance(vars(owner)[method], FunctionType)]
        for owner in written or ([cls] if owners else []):  # a compiled method is overridden
            if (owner, method) not in self.replaced:
                self.replace(owner, method, self._wrap(reader, getattr(owner, method)))

    def _cover_future_subclasses(self, root: type) -> None:
        """A watched script may import a package that defines a solver of its own."""
        original = vars(root).get("__init_subclass__")

        def announce(cls: type, /, **keywords: Any) -> None:
            if original is None:
                super(root, cls).__init_subclass__(**keywords)  # type: ignore[arg-type]
            else:
                original.__get__(None, cls)(**keywords)
            for method, reader in self._watched.get(root, {}).items():
                self._cover(cls, method, reader)

        self.replace(root, "__init_subclass__", classmethod(announce))


@contextmanager
def last_infeasible() -> Iterator[list[Any]]:
    """Yield a list that holds the model of the latest solve, whenever that ended infeasible."""
    latest: list[Any] = []

    def note(reader: Reader, solve: Solve) -> None:
        if in_analysis():
            return
        latest.clear()
        with suppress(Exception):  # the script must carry on
            model, ending = reader.ending(solve)
            if model is not None and ending is Ending.INFEASIBLE:
                latest.append(model)

    patches = SolvePatches(
        installed_plugins().readers,
        lambda reader, method: reporting(method, functools.partial(note, reader)),
    )
    try:
        patches.install()
        yield latest
    finally:
        patches.remove()


def in_analysis(runner: CodeType | None = None) -> bool:
    """Return whether a solve is one of ours, because the script under `runner` has called us."""
    for frame, _ in traceback.walk_stack(sys._getframe(1)):
        if frame.f_code is runner:
            break
        if str(frame.f_globals.get("__name__")).startswith(("iisframe.engine", "iisframe.oracle")):
            return True
    return False


def reporting(method: Method, report: Callable[[Solve], object]) -> Method:
    """Return a solve method that reports each of its calls, however that ends."""

    @functools.wraps(method)
    def reported(owner: Any, /, *args: Any, **keywords: Any) -> Any:
        given = (*args, *keywords.values())
        try:
            result = method(owner, *args, **keywords)
        except Exception as error:
            report(Solve(owner, given, error=error))
            raise
        report(Solve(owner, given, result))
        return result

    return reported


def _family(root: type) -> Iterator[type]:
    pending = [root]
    for cls in pending:
        yield cls
        pending += type.__subclasses__(cls)
