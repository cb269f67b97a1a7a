"""Running a user's script or notebook as Python or Jupyter would, and saying where it failed."""

from __future__ import annotations
import __future__

import ast
import codecs
import linecache
import os
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import groupby
from pathlib import Path
from types import CodeType, ModuleType

from iisframe.errors import IISFrameError, ModelError
from iisframe.notebook import Line, is_notebook
from iisframe.problem.origins.syntax import users_file
from iisframe.source import Span, notebook_lines

_MOST_SKIPPED = 5


def compiled(path: Path) -> CodeType:
    try:
        if is_notebook(path):
            return _compiled_notebook(path, notebook_lines(os.path.abspath(path)))
        source = path.read_bytes()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ModelError(f"cannot read {path}: {cause}") from error
    # Python itself honours a UTF-8 byte-order mark and a coding line, but not UTF-16.
    utf16 = source.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    with blaming(path):
        text = source.decode("utf-16") if utf16 else source
        return compile(text, str(path), "exec", dont_inherit=True)


def _compiled_notebook(path: Path, lines: Sequence[Line]) -> CodeType:
    """Parse each cell alone, so that none runs on into the next, and compile them as one."""
    file, body, flags = os.path.abspath(path), [], 0
    linecache.cache[file] = (0, None, [line.code for line in lines], file)  # for `inspect`
    with blaming(path):
        for _, group in groupby(enumerate(lines), lambda pair: pair[1].cell):
            cell = list(group)
            text = "\n" * cell[0][0] + "".join(line.code for _, line in cell)
            with warnings.catch_warnings(action="ignore"):  # they would not name the cell
                statements = ast.parse(text, file).body
            for node in statements:
                if isinstance(node, ast.ImportFrom) and node.module == "__future__":
                    flags |= sum(getattr(__future__, x.name).compiler_flag for x in node.names)
                else:
                    body.append(node)
        code: CodeType = compile(ast.Module(body, []), file, "exec", flags, dont_inherit=True)
    return code


@contextmanager
def as_script(path: Path, args: Sequence[str] = ()) -> Iterator[None]:
    """Set the process up as `python path args` does, or Jupyter, until the block ends."""
    folder = path.resolve().parent
    with started_in(folder, [str(path), *args]):
        if not is_notebook(path):
            yield
            return
        environment = dict(os.environ)
        os.environ.setdefault("MPLBACKEND", "Agg")  # as in Jupyter, no plot waits to be closed
        os.chdir(folder)
        try:
            yield
        finally:
            for name in os.environ.keys() - environment.keys():
                del os.environ[name]
            os.environ.update(environment)


@contextmanager
def started_in(folder: Path, words: Sequence[str]) -> Iterator[None]:
    """Put a folder first in `sys.path` and the words in `sys.argv`, until the block ends."""
    argv, search, before = sys.argv, sys.path, set(sys.modules)
    working = os.getcwd()
    sys.argv, sys.path = list(words), [str(folder), *search]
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
    if is_notebook(path):
        vars(module)["display"] = lambda *shown, **_: print(*shown, sep="\n")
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


def failure(path: Path, error: BaseException, *, skipped: bool = True) -> str:
    """Return where and why a program failed and, if asked, what it had `skipped` by then."""
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        places = [(error.filename, error.lineno)]
        skipped = False
    else:
        places = _places(path, error)
    where = _shown(path, *places[-1]) if places else str(path)
    told = f"{where}: {_cause(error)}"
    return told + _skipped(*places[0]) if skipped and places else told


def _places(path: Path, error: BaseException) -> list[tuple[str, int]]:
    """Return the lines of a traceback that are in or beside the script, or else the user's."""
    folder = path.resolve().parent
    frames = [(f.f_code.co_filename, line, f) for f, line in traceback.walk_tb(error.__traceback__)]
    near = [
        (file, line)
        for file, line, _ in frames
        if file in (str(path), os.path.abspath(path)) or Path(file).parent == folder
    ]
    return near or [(file, line) for file, line, f in frames if users_file(file, f.f_globals)]


def _shown(path: Path, file: str, line: int) -> str:
    if not is_notebook(file):
        return f"{file}, line {line}"
    cell, line = Span(file, line, 0, line, 0).in_cell
    return f"{path}, cell {cell}, line {line}"


def _skipped(file: str, line: int) -> str:
    """Return a sentence on the magics and shell commands above a line of a notebook."""
    lines: Sequence[Line] = ()
    with suppress(OSError, ValueError):
        lines = notebook_lines(file)[:line] if is_notebook(file) else ()
    found = [f"{each.skipped} (cell {each.cell})" for each in lines if each.skipped]
    if len(found) > _MOST_SKIPPED:
        found[:-_MOST_SKIPPED] = ["..."]
    return f". These were skipped, as only IPython runs them: {', '.join(found)}" if found else ""


def _cause(error: BaseException) -> str:
    if isinstance(error, SystemExit):
        return (
            f"the script exited ({error.code!r}) while it was loaded; "
            'put such code under `if __name__ == "__main__":`'
        )
    if isinstance(error, IISFrameError):
        return str(error)
    return f"{type(error).__name__}: {error.msg if isinstance(error, SyntaxError) else error}"
