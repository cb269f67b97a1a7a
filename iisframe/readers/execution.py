"""Running a user's file as Python would, and saying where it failed."""

from __future__ import annotations

import codecs
import os
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import CodeType, ModuleType

from iisframe.errors import IISFrameError, ModelError


def compiled(path: Path) -> CodeType:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise ModelError(f"cannot read {path}: {error.strerror or error}") from error
    # Python itself honours a UTF-8 byte-order mark and a coding line, but not UTF-16.
    utf16 = source.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    with blaming(path):
        text = source.decode("utf-16") if utf16 else source
        return compile(text, str(path), "exec", dont_inherit=True)


@contextmanager
def as_script(path: Path, args: Sequence[str] = ()) -> Iterator[None]:
    """Set `sys.argv` and `sys.path` as `python path args` does, until the block ends."""
    folder = path.resolve().parent
    argv, search, before = sys.argv, sys.path, set(sys.modules)
    working = os.getcwd()
    sys.argv, sys.path = [str(path), *args], [str(folder), *search]
    try:
        yield
    finally:
        os.chdir(working)  # the paths of reports and data are relative to it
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
def fresh_module(path: Path, name: str) -> Iterator[ModuleType]:
    module, previous = ModuleType(name), sys.modules.get(name)
    module.__file__ = os.path.abspath(path)
    sys.modules[name] = module  # dataclasses and pickle look classes up through it
    try:
        yield module
    finally:
        sys.modules.pop(name, None)
        if previous is not None:
            sys.modules[name] = previous


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Turn whatever the script raises into an error that gives its line."""
    try:
        yield
    except (Exception, SystemExit) as error:
        raise ModelError(failure(path, error)) from error


def failure(path: Path, error: BaseException) -> str:
    return f"{_place(path, error)}: {_cause(error)}"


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
