"""Recording which of the user's statements makes each row and variable."""

from __future__ import annotations

import functools
import logging
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType, ModuleType
from typing import Any

from iisframe.oracle import installed_plugins
from iisframe.problem.origins.record import Build, Record, current
from iisframe.readers.imports import Method, Patches

_log = logging.getLogger(__name__)
_lock = threading.Lock()
_users: list[_BuildPatches] = []  # the same one, once for each block that is open


@contextmanager
def recording() -> Iterator[None]:
    """Keep a record until the block ends. A model must be both built and read within it."""
    with _lock:
        patches = _users[0] if _users else _BuildPatches()
        _users.append(patches)
    try:
        with _lock:
            if not current:
                current.append(Record())
                patches.install()
        yield
    finally:
        with _lock:
            _users.pop()
            if not _users:
                current.clear()
                patches.remove()


class _BuildPatches(Patches):
    def __init__(self) -> None:
        self._readers = installed_plugins().readers
        super().__init__(name for reader in self._readers for name in reader.build_modules)

    def cover(self, name: str, module: ModuleType) -> None:
        for reader in self._readers:
            if name not in reader.build_modules:
                continue
            try:
                for cls, method, note in reader.build_methods(module):
                    noting = _noting(getattr(cls, method), note, reader.build_modules)
                    self.replace(cls, method, noting)
            except Exception as error:  # the program's import must not fail on our account
                _log.warning("cannot record what %s builds: %r", name, error)


def _noting(method: Method, note: Callable[[Build], object], layer: tuple[str, ...]) -> Method:
    @functools.cache
    def is_inside(module: str) -> bool:
        return f"{module}.".startswith(tuple(f"{name}." for name in (__name__, *layer)))

    @functools.wraps(method)
    def noting(owner: Any, /, *args: Any, **keywords: Any) -> Any:
        result = method(owner, *args, **keywords)
        try:
            first = sys._getframe(1)
            caller: FrameType | None = first
            while caller is not None and is_inside(caller.f_globals.get("__name__")):
                caller = caller.f_back
            given = (*args, *keywords.values())
            for record in current:
                note(Build(record, caller, caller is first, owner, given, result))
        except Exception as error:  # the program must carry on, at worst without a line
            _log.info("cannot record a call of %s: %r", method, error)
        return result

    return noting
