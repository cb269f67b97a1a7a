"""The model that a Python script or a notebook builds."""

from __future__ import annotations

import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, TextIO

from iisframe.errors import ModelError, suggestion
from iisframe.notebook import is_notebook
from iisframe.oracle import installed_plugins
from iisframe.phrases.words import plain
from iisframe.problem.reader import Reader
from iisframe.readers.choice import layers, plugin_faults, reader_for
from iisframe.readers.execution import as_script, blaming, compiled, failure, fresh_module
from iisframe.readers.solving import last_infeasible

_SPEC = re.compile(r"(?P<path>.*\.(?:py|ipynb)):(?P<name>[^:/\\]*)", re.IGNORECASE | re.DOTALL)
_MODULE = "__model_script__"
_ONE_AT_A_TIME = threading.RLock()  # sys.path, sys.argv and standard output are shared


def load_script(spec: str | os.PathLike[str], data: Any = None) -> Any:
    """Run `model.py[:name]`, without its `__main__` block, and return its constructed model.

    The name is that of a model, or of a function that takes no arguments and returns one.
    """
    path, name = parts_of(spec)
    code = compiled(path)
    with _ONE_AT_A_TIME, output_to_stderr(), fresh_module(path, _MODULE) as module:
        with as_script(path):
            model = _run(path, code, vars(module), name)
            if not is_notebook(path):
                return _with_data(model, data)
        return _with_data(model, data)  # whose path does not start from the notebook's folder


def _with_data(model: Any, data: Any) -> Any:
    reader = _reader_of(model)
    return model if data is None or reader is None else reader.instantiate(model, data)


def _run(path: Path, code: CodeType, namespace: dict[str, Any], name: str) -> Any:
    """Return the script's model, even if it fails to read the solution that there is none of."""
    with last_infeasible() as solved:
        try:
            exec(code, namespace)
        except (Exception, SystemExit) as error:
            if not solved or (name and namespace.get(name) is not solved[0]):
                raise ModelError(failure(path, error)) from error
            if not isinstance(error, SystemExit):
                print(plain(failure(path, error, skipped=False)), file=sys.stderr)
            print("iisframe: it stopped after an infeasible solve, whose model is read.\n")
            return solved[0]
    return _named(path, namespace, name) if name else _only(path, namespace)


def parts_of(spec: str | os.PathLike[str]) -> tuple[Path, str]:
    """Return the path and the name, perhaps empty, in `model.py[:name]`."""
    match = _SPEC.fullmatch(os.fspath(spec))
    return (Path(match["path"]), match["name"]) if match else (Path(spec), "")


@contextmanager
def output_to_stderr() -> Iterator[None]:
    """Send to standard error whatever a script, a solver or a child process prints."""
    with ExitStack() as undo:
        stream = sys.stderr
        with suppress(OSError, ValueError, AttributeError):  # a process may have no such files
            _flush(sys.stdout, sys.__stdout__)
            saved = os.dup(1)
            undo.callback(os.close, saved)
            undo.callback(os.dup2, saved, 1)
            undo.callback(_flush, sys.stdout, sys.__stdout__)
            os.dup2(2, 1)
            if stream.fileno() == 2:
                # Pyomo's capture of a solver's output hangs if both streams have one descriptor.
                stream = os.fdopen(1, "w", 1, stream.encoding, "backslashreplace", closefd=False)
                undo.callback(_flush, stream)
        with redirect_stdout(stream):
            yield


def _flush(*streams: TextIO | None) -> None:
    for stream in filter(None, streams):
        with suppress(OSError, ValueError):
            stream.flush()


def _named(path: Path, namespace: dict[str, Any], name: str) -> Any:
    if name not in namespace:
        choices = [*_models(namespace), *_builders(namespace)]
        hint = f" {suggestion(name, choices)}" if choices else ""
        raise ModelError(f"{path} defines nothing named {name!r}.{hint}")
    found, what = namespace[name], f"{name} is"
    if _reader_of(found) is None and callable(found):
        with blaming(path):
            found, what = found(), f"{name}() returned"
    if _reader_of(found) is None:
        kind, faults = type(found).__name__, plugin_faults([found], installed_plugins().readers)
        raise ModelError(f"{path}: {what} a {kind}, not a model of {layers()}{faults}")
    return found


def _only(path: Path, namespace: dict[str, Any]) -> Any:
    models = _models(namespace)
    if len({id(model) for model in models.values()}) == 1:
        return next(iter(models.values()))
    if models:
        choices = ", ".join(f"{path}:{name}" for name in models)
        raise ModelError(f"{path} has several models. Choose one: {choices}")
    faults = plugin_faults(namespace.values(), installed_plugins().readers)
    if builders := _builders(namespace):
        advice = "If a function builds it, try: " + ", ".join(f"{path}:{x}" for x in builders)
        raise ModelError(f"{path} has no top-level model. {advice}{faults}")
    raise ModelError(
        f"{path} has no top-level model of {layers()}. If it builds one only when it is "
        f"run, use: iisframe run {path}{faults}"
    )


def _reader_of(found: Any) -> Reader | None:
    return reader_for(found, installed_plugins().readers)


def _models(namespace: dict[str, Any]) -> dict[str, Any]:
    """The whole models of every layer, each offered by the reader that will read it."""
    own = {name: found for name, found in namespace.items() if not name.startswith("__")}
    offered: set[str] = set()
    for reader in installed_plugins().readers:
        accepted = {name: found for name, found in own.items() if _reader_of(found) is reader}
        offered.update(reader.models_in(accepted) if accepted else ())
    return {name: found for name, found in own.items() if name in offered}


def _builders(namespace: dict[str, Any]) -> list[str]:
    """The script's own functions that can be called without arguments."""
    return [
        name
        for name, found in namespace.items()
        if isinstance(found, FunctionType)
        and found.__module__ == _MODULE
        and found.__code__.co_argcount == len(found.__defaults__ or ())
    ]
