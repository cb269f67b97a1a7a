"""The model that a Python script builds."""

from __future__ import annotations

import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from pathlib import Path
from types import FunctionType
from typing import Any

from iisframe.errors import ModelError, suggestion
from iisframe.readers.execution import as_script, blaming, compiled, fresh_module

_SPEC = re.compile(r"(?P<path>.*\.py):(?P<name>[^:/\\]*)", re.IGNORECASE | re.DOTALL)
_MODULE = "__model_script__"
_ONE_AT_A_TIME = threading.RLock()  # sys.path, sys.argv and standard output are shared


def load_script(spec: str | os.PathLike[str], data: Any = None) -> Any:
    """Run `model.py[:name]`, without its `__main__` block, and return its constructed model.

    The name is that of a model, or of a function that takes no arguments and returns one.
    """
    from iisframe_pyomo_models import instantiate

    match = _SPEC.fullmatch(os.fspath(spec))
    path, name = (Path(match["path"]), match["name"]) if match else (Path(spec), "")
    code = compiled(path)
    with (
        _ONE_AT_A_TIME,
        as_script(path),
        _output_to_stderr(),
        fresh_module(path, _MODULE) as module,
    ):
        with blaming(path):
            exec(code, vars(module))
        model = _named(path, vars(module), name) if name else _only(path, vars(module))
        return instantiate(model, data)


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


def _named(path: Path, namespace: dict[str, Any], name: str) -> Any:
    from iisframe_pyomo_models import is_model

    if name not in namespace:
        choices = [*_models(namespace), *_builders(namespace)]
        hint = f" {suggestion(name, choices)}" if choices else ""
        raise ModelError(f"{path} defines nothing named {name!r}.{hint}")
    found, what = namespace[name], f"{name} is"
    if not is_model(found) and callable(found) and not hasattr(found, "ctype"):
        with blaming(path):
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
    from iisframe_pyomo_models import is_model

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
