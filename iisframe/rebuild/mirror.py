"""A copy-on-write view of the user's files, so that a build changes none of them.

It guards against the ordinary writes of a script. It is no sandbox for hostile code.
"""

from __future__ import annotations

import builtins
import functools
import io
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

# Compiled libraries and child processes write without asking Python, so what lies near is copied.
_COPIED_ENTRIES, _COPIED_BYTES = 400, 20_000_000
_WRITING = os.O_WRONLY | os.O_RDWR
_CHANGES = ("mkdir", "remove", "unlink", "rmdir", "rename", "replace", "truncate", "chmod", "utime")
_AUDITED = {"open", "os.remove", "os.rmdir", "os.rename", "os.truncate", "shutil.rmtree"}


class Mirror:
    """A folder that stands for the root of the file system. What is not copied is linked."""

    def __init__(self, root: str) -> None:
        self.root = os.path.realpath(root)
        #: The user's files that were opened for reading, and for writing.
        self.read: dict[str, None] = {}
        self.written: set[str] = set()
        self._folders: set[str] = set()
        self._busy = False

    def place(self, path: str) -> str:
        drive, rest = os.path.splitdrive(path)
        return os.path.join(self.root, "files", drive.strip(":\\/"), rest.lstrip("\\/")).rstrip("/")

    def original(self, path: str) -> str:
        """Return the user's own path for one that may lead into the mirror."""
        path, top = os.path.realpath(path), os.path.join(self.root, "files")
        if not _is_within(path, top):
            return path
        rest = path[len(top) + 1 :]
        return f"{rest[0]}:{rest[1:]}" if os.name == "nt" else os.sep + rest

    def copy_tree(self, top: str) -> str:
        """Copy a folder, nearest entries first and as far as is quick. Return the copy."""
        pending, entries, room = [top], 0, _COPIED_BYTES
        for folder in pending:
            self._open_folder(folder)
            for entry in _entries(folder):
                if (entries := entries + 1) > _COPIED_ENTRIES or entry.name.startswith("."):
                    continue
                if entry.is_dir(follow_symlinks=False):
                    pending.append(entry.path)
                elif entry.is_file() and (size := entry.stat().st_size) <= room:
                    room -= size
                    self.own(entry.path)
        return self.place(top)

    def own(self, path: str) -> str:
        """Return the place of a file, after making sure that a write there stays there."""
        self._open_folder(os.path.dirname(path))
        place = self.place(path)
        if os.path.islink(place) and not os.path.isdir(place):
            os.unlink(place)
            with suppress(OSError):
                shutil.copy(path, place)
                os.chmod(place, os.stat(place).st_mode | 0o200)
        elif os.name == "nt" and os.path.isfile(path) and not os.path.exists(place):
            shutil.copyfile(path, place)
        return place

    def _open_folder(self, folder: str) -> None:
        """Turn the link to a folder into a folder of links."""
        if folder in self._folders or not os.path.isdir(folder):
            return
        if (parent := os.path.dirname(folder)) != folder:
            self._open_folder(parent)
        self._folders.add(folder)
        place = self.place(folder)
        if os.path.islink(place):
            os.unlink(place)
        os.makedirs(place, exist_ok=True)
        for entry in _entries(folder):
            with suppress(OSError):  # Windows allows links only to some users
                os.symlink(entry.path, os.path.join(place, entry.name), entry.is_dir())

    def install(self) -> None:
        """Send this process's use of files to the mirror, for the rest of its life."""
        tempfile.tempdir = os.environ["TMPDIR"] = tempfile.mkdtemp(dir=self.root)
        sys.dont_write_bytecode = True
        builtins.open = io.open = self._diverted(io.open, _opens_to_write)
        os.open = self._diverted(os.open, lambda flags=0, *_, **__: flags & _WRITING)
        os.stat = self._diverted(os.stat, None)
        os.chdir = self._diverted(os.chdir, None)
        shutil.rmtree = self._diverted(shutil.rmtree, lambda *_, **__: True)
        for name in _CHANGES:
            paths = 2 if name in ("rename", "replace") else 1
            setattr(os, name, self._diverted(getattr(os, name), lambda *_, **__: True, paths))
        # A hook hears of every call of `id`, so the first test must be quick.
        sys.addaudithook(
            lambda event, args: self._audit(event, args) if event in _AUDITED else None
        )

    def _diverted(
        self, function: Callable[..., Any], writes: Callable[..., Any] | None, paths: int = 1
    ) -> Any:
        @functools.wraps(function)
        def diverted(*args: Any, **keywords: Any) -> Any:
            if not (self._busy or any(k.endswith("dir_fd") and v for k, v in keywords.items())):
                writing = bool(writes and writes(*args[1:], **keywords))
                entering = function.__name__ == "chdir"
                args = (*(self._divert(x, writing, entering) for x in args[:paths]), *args[paths:])
            return function(*args, **keywords)

        return staticmethod(diverted)  # which, like a built-in, a class may hold without binding

    def _divert(self, given: Any, writing: bool, entering: bool) -> Any:
        if not isinstance(given, str | bytes | os.PathLike):
            return given
        self._busy = True
        try:
            path = self.original(os.fsdecode(given))
            if self._is_free(path):
                return given
            if entering or (writing and os.path.isdir(path)):
                self._open_folder(path)
            if writing:
                self.written.add(path)
                return self.own(path)
            copied = os.path.dirname(path) in self._folders and os.path.exists(self.place(path))
            return self.place(path) if copied or path in self.written else given
        finally:
            self._busy = False

    def _audit(self, event: str, args: tuple[Any, ...]) -> None:
        """Note what is read, and refuse the writes that came by a way that is not diverted."""
        opening = event == "open"
        if self._busy or isinstance(args[0], int):
            return
        self._busy = True
        try:
            path = os.fsdecode(args[0])
            if opening and not args[2] & _WRITING:
                self.read[self.original(path)] = None
            elif os.path.isabs(path) or opening or args[-1] in (None, -1):
                real = os.path.realpath(path if opening else os.path.dirname(path) or ".")
                if not self._is_free(real):
                    raise PermissionError(f"a rerun may not change {path}")
        finally:
            self._busy = False

    def _is_free(self, path: str) -> bool:
        return _is_within(path, self.root) or path.startswith(("/dev/", "/proc/", "\\\\.\\"))


def _opens_to_write(mode: str = "r", *_: Any, **__: Any) -> bool:
    return bool(set(mode) & set("wax+"))


def _is_within(path: str, folder: str) -> bool:
    return Path(path).is_relative_to(folder)


def _entries(folder: str) -> list[os.DirEntry[str]]:
    try:
        with os.scandir(folder) as entries:
            # Without the compiled forms, a module that was edited is compiled afresh.
            return sorted((e for e in entries if e.name != "__pycache__"), key=lambda e: e.name)
    except OSError:
        return []
