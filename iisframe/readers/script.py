"""The model that a Python script builds."""

from __future__ import annotations

import os
import re
import sys
import threading
import traceback
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from iisframe.errors import IISFrameError, ModelError, suggestion

_SPEC = re.compile(r"(?P<path>.*\.py):(?P<name>[^:/\\]*)", re.IGNORECASE | re.DOTALL)
_MODULE = "__model_script__"
_ONE_AT_A_TIME = threading.RLock()  # sys.path, sys.argv and standard output are shared


def load_script(spec: str | os.PathLike[str], data: Any = None) -> Any:
    """Run `model.py[:name]`, without its `__main__` block, and return its constructed model.

    The name is that of a model, or of a function that takes no arguments and returns one.
    """
    from iisframe.readers.pyomo import instantiate

    match = _SPEC.fullmatch(os.fspath(spec))
    path, name = (Path(match["path"]), match["name"]) if match else (Path(spec), "")
    source = read_source(path)
    with _ONE_AT_A_TIME, as_script(path), _output_to_stderr(), _module(path) as module:
        with _blaming(path):
            exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
        model = _named(path, vars(module), name) if name else _only(path, vars(module))
        return instantiate(model, data)


def read_source(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise ModelError(f"cannot read {path}: {error.strerror or error}") from error


@contextmanager
def as_script(path: Path, args: Sequence[str] = ()) -> Iterator[None]:
    """Set `sys.argv` and `sys.path` as `python path args` does, until the block ends."""
    folder = path.resolve().parent
    argv, search, before = sys.argv, sys.path, set(sys.modules)
    sys.argv, sys.path = [str(path), *args], [str(folder), *search]
    try:
        yield
    finally:
        # The next script may have a different neighbour of the same name.
        new = set(sys.modules) - before
        neighbours = {name for name in new if "." not in name and _lies_in(folder, name)}
        sys.argv, sys.path = argv, search
        if str(folder) not in search:
            for name in new:
                if name.partition(".")[0] in neighbours:
                    sys.modules.pop(name, None)


def _lies_in(folder: Path, name: str) -> bool:
    spec = getattr(sys.modules.get(name), "__spec__", None)
    places = [] if spec is None else spec.submodule_search_locations or [spec.origin]
    return any(place in (str(folder / name), str(folder / f"{name}.py")) for place in places)


@contextmanager
def _module(path: Path) -> Iterator[ModuleType]:
    module = ModuleType(_MODULE)
    module.__file__ = str(path)
    sys.modules[_MODULE] = module  # dataclasses look their module up while they are defined
    try:
        yield module
    finally:
        sys.modules.pop(_MODULE, None)


@contextmanager
def _output_to_stderr() -> Iterator[None]:
    """Standard output is kept for the answer, even from solvers and child processes."""
    with ExitStack() as stack:
        with suppress(OSError, ValueError, AttributeError):  # a process may have no such files
            sys.stdout.flush()
            saved = os.dup(1)
            stack.callback(os.close, saved)
            stack.callback(os.dup2, saved, 1)
            stack.callback(sys.stdout.flush)
            os.dup2(2, 1)
        with redirect_stdout(sys.stderr):
            yield


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """Turn whatever the script raises into an error that gives its line."""
    try:
        yield
    except (Exception, SystemExit) as error:
        raise ModelError(f"{_place(path, error)}: {_cause(error)}") from error


def _place(path: Path, error: BaseException) -> str:
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        return f"{error.filename}, line {error.lineno}"
    folder = path.resolve().parent
    frames = traceback.extract_tb(error.__traceback__)
    own = [f for f in frames if f.filename == str(path) or Path(f.filename).parent == folder]
    return f"{own[-1].filename}, line {own[-1].lineno}" if own else str(path)


def _cause(error: BaseException) -> str:
    if isinstance(error, SystemExit):
        return (
            f"the script exited ({error.code!r}) while it was loaded; "
            'put such code under `if __name__ == "__main__":`'
        )
    if isinstance(error, IISFrameError):
        return str(error)
    return f"{type(error).__name__}: {error.msg if isinstance(error, SyntaxError) else error}"


def _named(path: Path, namespace: dict[str, Any], name: str) -> Any:
    from iisframe.readers.pyomo import is_model

    if name not in namespace:
        choices = [*_models(namespace), *_builders(namespace)]
        hint = f" {suggestion(name, choices)}" if choices else ""
        raise ModelError(f"{path} defines nothing named {name!r}.{hint}")
    found, what = namespace[name], f"{name} is"
    if not is_model(found) and callable(found) and not hasattr(found, "ctype"):
        with _blaming(path):
            found, what = found(), f"{name}() returned"
    if not is_model(found):
        raise ModelError(f"{path}: {what} a {type(found).__name__}, not a Pyomo model")
    return found


def _only(path: Path, namespace: dict[str, Any]) -> Any:
    models = _models(namespace)
    if len({id(model) for model in models.values()}) == 1:
        return next(iter(models.values()))
    if models:
        choices = ", ".join(f"{path}:{name}" for name in models)
        raise ModelError(f"{path} has several models. Choose one: {choices}")
    if builders := _builders(namespace):
        choices = ", ".join(f"{path}:{name}" for name in builders)
        raise ModelError(f"{path} has no top-level model. If a function builds it, try: {choices}")
    raise ModelError(
        f"{path} has no top-level Pyomo model. If it builds one only when it is run, "
        f"use: iisframe run {path}"
    )


def _models(namespace: dict[str, Any]) -> dict[str, Any]:
    """The whole models; a loop variable that was left pointing at a sub-block is not one."""
    from iisframe.readers.pyomo import is_model

    return {
        name: found
        for name, found in namespace.items()
        if is_model(found)
        and (found.parent_block() if hasattr(found, "parent_block") else found.parent) is None
    }


def _builders(namespace: dict[str, Any]) -> list[str]:
    """The script's own functions that can be called without arguments."""
    return [
        name
        for name, found in namespace.items()
        if isinstance(found, FunctionType)
        and found.__module__ == _MODULE
        and found.__code__.co_argcount == len(found.__defaults__ or ())
    ]
