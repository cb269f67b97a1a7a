"""The two pluggy hooks, and the loading of plugins by entry point."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import entry_points
from typing import Any

import pluggy

from iisframe.oracle.base import FeasibilityOracle
from iisframe.problem import Problem

hookspec = pluggy.HookspecMarker("iisframe")
hookimpl = pluggy.HookimplMarker("iisframe")


class Reader(ABC):
    """Turns another modelling layer's objects, or another file format, into a Problem."""

    @abstractmethod
    def accepts(self, source: Any) -> bool:
        """Whether this reader is meant for the source. A file arrives as a `pathlib.Path`."""

    @abstractmethod
    def read(self, source: Any) -> Problem:
        """Read the source without changing it; raise ModelError on bad input."""


class Hooks:
    @hookspec
    def iisframe_oracles(self) -> Iterable[type[FeasibilityOracle]]:
        """The oracle classes that a plugin offers."""
        return ()

    @hookspec
    def iisframe_readers(self) -> Iterable[Reader]:
        """The readers that a plugin offers. They are asked before the built-in ones."""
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
        self.readers.extend(readers)


@cache
def installed_plugins() -> Plugins:
    plugins = Plugins()
    for entry in entry_points(group="iisframe"):
        try:
            plugins.add(entry.load())
        except (Exception, SystemExit) as error:
            plugins.failures[entry.name] = f"{type(error).__name__}: {error}"
    return plugins
