"""Patching the classes of a module once the user's program has imported it."""

from __future__ import annotations

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

OnImport = Callable[[str, ModuleType], None]
Method = Callable[..., Any]

_ABSENT = object()


class Patches(ABC):
    """Attributes of classes that are replaced from `install` until `remove`."""

    def __init__(self, modules: Iterable[str]) -> None:
        self.replaced: dict[tuple[type, str], tuple[Any, Any]] = {}
        self._hook = ImportHook(dict.fromkeys(modules), self.cover)

    @abstractmethod
    def cover(self, name: str, module: ModuleType) -> None:
        """Patch one of the modules, which has been imported."""

    def install(self) -> None:
        self._hook.install()

    def replace(self, cls: type, name: str, ours: Any) -> None:
        if (cls, name) not in self.replaced:
            original = vars(cls).get(name, _ABSENT)
            setattr(cls, name, ours)
            self.replaced[cls, name] = (original, ours)

    def remove(self) -> None:
        self._hook.remove()
        while self.replaced:
            (cls, name), (original, ours) = self.replaced.popitem()
            if vars(cls).get(name) is not ours:
                continue  # someone has patched it since, and ours is harmless beneath theirs
            if original is _ABSENT:
                delattr(cls, name)
            else:
                setattr(cls, name, original)


class ImportHook:
    """A finder that finds nothing itself, and reports when one of some modules has been run."""

    def __init__(self, names: Collection[str], on_import: OnImport) -> None:
        self._names = names
        self._on_import = on_import

    def install(self) -> None:
        sys.meta_path.insert(0, self)
        for name in self._names:
            if (module := sys.modules.get(name)) is not None:
                self._on_import(name, module)

    def remove(self) -> None:
        if self in sys.meta_path:
            sys.meta_path.remove(self)

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in self._names:
            return None
        later = sys.meta_path[sys.meta_path.index(self) + 1 :] if self in sys.meta_path else []
        specs = (each.find_spec(name, path, target) for each in later if hasattr(each, "find_spec"))
        spec = next(filter(None, specs), None)
        if spec is not None and hasattr(spec.loader, "exec_module"):
            spec.loader = _Reporting(spec, self)  # type: ignore[assignment]
        return spec

    def report(self, name: str, module: ModuleType) -> None:
        if self in sys.meta_path:
            self._on_import(name, module)


class _Reporting:
    """Stands in for a module's loader, until the module is run."""

    def __init__(self, spec: ModuleSpec, hook: ImportHook) -> None:
        self._loader: Any = spec.loader
        self._spec = spec
        self._hook = hook

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        self._spec.loader = module.__loader__ = self._loader
        self._loader.exec_module(module)
        self._hook.report(self._spec.name, module)
