"""What `iisframe run` can start in its own process: a script, a module or an installed command."""

from __future__ import annotations

import importlib.metadata
import importlib.util
import os
import runpy
import shutil
import sys
import sysconfig
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from iisframe.errors import ModelError
from iisframe.readers.execution import as_script, compiled, fresh_module, started_in


@dataclass(frozen=True)
class Program:
    """A script or a notebook, at `path`."""

    path: Path
    args: Sequence[str] = ()

    @contextmanager
    def started(self) -> Iterator[Callable[[], Any]]:
        """Set the process up for the program, and yield the function that runs it."""
        code = compiled(self.path)
        with fresh_module(self.path, "__main__") as module, as_script(self.path, self.args):
            yield partial(exec, code, vars(module))


@dataclass(frozen=True)
class Module(Program):
    """What `python -m name` runs. Its `path` is only the name that the user gave."""

    name: str = ""

    @contextmanager
    def started(self) -> Iterator[Callable[[], Any]]:
        with started_in(Path.cwd(), ["-m", *self.args]):
            yield partial(runpy.run_module, self.name, run_name="__main__", alter_sys=True)

    def home(self) -> str | None:
        """Return the folder that its top package is imported from, which is not done here."""
        with self.started():
            try:
                spec = importlib.util.find_spec(self.name.partition(".")[0])
            except (ImportError, ValueError):
                return None
        places = spec and (spec.submodule_search_locations or [spec.origin or ""])
        return os.path.dirname(os.path.realpath(next(iter(places)))) if places else None


@dataclass(frozen=True)
class Command(Module):
    """A console script, which calls a function of its module and exits with the result."""

    function: str = ""

    @contextmanager
    def started(self) -> Iterator[Callable[[], Any]]:
        folder = Path(sysconfig.get_path("scripts"))
        with started_in(folder, [str(folder / self.path), *self.args]):
            yield self._call

    def _call(self) -> None:
        entry = importlib.metadata.EntryPoint("", f"{self.name}:{self.function}", "")
        sys.exit(entry.load()())


def program_of(name: str | os.PathLike[str], args: Sequence[str], module: bool) -> Program:
    """Return the module of this name if one is asked for; else the file, or else the command."""
    path, name = Path(name), os.fspath(name)
    if module:
        if (found := Module(path, args, name)).home() is None:
            raise ModelError(f"there is no module {name}, in this folder or for {sys.executable}")
        return found
    if not path.is_file():
        for entry in importlib.metadata.entry_points(group="console_scripts", name=name):
            return Command(path, args, entry.module, entry.attr)
        _refuse_other_programs(name, args)
    return Program(path, args)


def _refuse_other_programs(name: str, args: Sequence[str]) -> None:
    if os.path.isfile(os.path.join(name, "__main__.py")):
        raise ModelError(f"{name} is a package. Run it with: iisframe run -m {Path(name).name}")
    if os.path.dirname(name) or os.path.exists(name) or name.lower().endswith((".py", ".ipynb")):
        return
    if name.rstrip("0123456789.") in ("python", "py"):
        raise ModelError(f"leave out {name}, as in: iisframe run {' '.join(args) or 'plan.py'}")
    if found := shutil.which(name):
        raise ModelError(
            f"{found} is not a Python command of the environment that iisframe is in "
            f"({sys.prefix}). Install both in one environment or, if it is not written in Python, "
            "have it save its model as an .lp or .mps file for iisframe diagnose"
        )
    raise ModelError(f"cannot read {name}: there is no such file, and no such installed command")
