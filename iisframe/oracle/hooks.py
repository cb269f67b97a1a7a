"""The two pluggy hooks, and the loading of plugins by entry point."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import entry_points
from typing import Any

import pluggy

from iisframe.oracle.base import FeasibilityOracle
from iisframe.problem.reader import Reader

__all__ = ["Plugins", "Reader", "hookimpl", "installed_plugins"]

hookspec = pluggy.HookspecMarker("iisframe")
hookimpl = pluggy.HookimplMarker("iisframe")


class Hooks:
    @hookspec
    def iisframe_oracles(self) -> Iterable[type[FeasibilityOracle]]:
        """The oracle classes that a plugin offers."""
        return ()

    @hookspec
    def iisframe_readers(self) -> Iterable[Reader]:
        """The readers that a plugin offers. They are asked in order of priority."""
        return ()


@dataclass
class Plugins:
    oracles: dict[str, type[FeasibilityOracle]] = field(default_factory=dict)
    readers: list[Reader] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)  # entry point: what went wrong

    def add(self, plugin: object) -> None:
        # A manager for each plugin, so that one that raises takes no other with it.
        manager = pluggy.PluginManager("iisframe")
        manager.add_hookspecs(Hooks)
        manager.register(plugin)
        manager.check_pending()
        oracles = {cls.name: cls for offer in manager.hook.iisframe_oracles() for cls in offer}
        readers = [reader for offer in manager.hook.iisframe_readers() for reader in offer]
        if taken := sorted(oracles.keys() & self.oracles.keys()):
            raise ValueError(f"another plugin already offers an oracle named {taken[0]!r}")
        self.oracles.update(oracles)
        self.readers.extend(map(_as_reader, readers))
        self.readers.sort(key=lambda reader: -reader.priority)


def _as_reader(offered: Any) -> Reader:
    """Any object with `accepts` and `read` will do; it gets the defaults for the rest."""
    if isinstance(offered, Reader):
        return offered
    methods = {name: staticmethod(getattr(offered, name)) for name in ("accepts", "read")}
    reader: Reader = type(type(offered).__name__, (Reader,), methods)()
    return reader


@cache
def installed_plugins() -> Plugins:
    plugins = Plugins()
    for entry in entry_points(group="iisframe"):
        try:
            plugins.add(entry.load())
        except (Exception, SystemExit) as error:
            plugins.failures[entry.name] = f"{type(error).__name__}: {error}"
    return plugins
