"""The text of a file, however it was archived, compressed and encoded."""

from __future__ import annotations

import bz2
import copy
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePath, PurePosixPath
from typing import IO, Any

from iisframe.errors import ModelError
from iisframe.text import encoding_of

_COMPRESSED = (".gz", ".bz2", ".xz")
# By content, since browsers and archive tools often unpack a file and leave its name.
_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_CHUNK = 1 << 20


def extension_of(path: PurePath) -> str:
    """The extension that names the format: ".mps" for "MODEL.MPS.GZ"."""
    return _uncompressed(path).suffix.lower()


def _uncompressed(path: PurePath) -> PurePath:
    return path.with_suffix("") if path.suffix.lower() in _COMPRESSED else path


class _ShortReads(io.RawIOBase):
    """Asks a file for 4 kB at a time, which LZMA can expand to no more than about 30 MB."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._file.read(min(len(buffer), 4096))
        buffer[: len(data)] = data
        return len(data)


class Source:
    """A file, or a member of a zip archive."""

    def __init__(self, path: Path, max_bytes: int, member: str | None = None) -> None:
        self._path, self._max_bytes, self._member = path, max_bytes, member
        self.name: PurePath = PurePosixPath(member) if member else path

    def __str__(self) -> str:
        return f"{self._member} in {self._path}" if self._member else str(self._path)

    def the_model(self, extensions: Collection[str]) -> Source:
        """Return the one model in this archive."""
        files = [(name, PurePosixPath(name)) for name in self._members()]
        # macOS adds a hidden twin of each file, with the same extension.
        models = [n for n, p in files if extension_of(p) in extensions and p.name[:2] != "._"]
        if len(models) == 1:
            return Source(self._path, self._max_bytes, models[0])
        shown = ", ".join([*models[:4], *["..."] * (len(models) > 4)])
        raise ModelError(
            f"cannot read {self}: it holds {len(models)} models ({shown}). Unpack the one you mean"
            if models
            else f"cannot read {self}: it holds no file that ends in {', '.join(extensions)}"
        )

    def beside(self, extension: str) -> Source | None:
        """Return the file that has this one's name and another extension, if there is one."""
        stem = _uncompressed(self.name).with_suffix("")
        members = self._members() if self._member else []
        for ending in (extension + last for last in ("", *_COMPRESSED)):
            for name in (f"{stem}{ending}", f"{stem}{ending.upper()}"):
                if name in members:
                    return Source(self._path, self._max_bytes, name)
                if not self._member and Path(name).is_file():
                    return Source(Path(name), self._max_bytes)
        return None

    def head(self) -> bytes:
        with self._open() as file:
            return file.read(256)

    def text(self) -> str:
        """Return the text, with every kind of line ending read as a newline.

        Its size and encoding are checked first, in constant memory.
        """
        try:
            encoding = encoding_of(self._chunks())
        except UnicodeError as error:
            raise ModelError(f"cannot read {self}: it is not a text file ({error})") from None
        with self._open() as file, io.TextIOWrapper(file, encoding) as decoded:
            return decoded.read()

    def _chunks(self) -> Iterator[bytes]:
        size = 0
        with self._open() as file:
            stored = isinstance(getattr(file, "raw", None), io.FileIO)
            known = self._path.stat().st_size if stored else 0
            while chunk := file.read(_CHUNK):
                size += len(chunk)
                if max(size, known) > self._max_bytes:
                    raise ModelError(
                        f"cannot read {self}: it is over the limit of {self._max_bytes:,} bytes"
                        f"{'' if stored else ' once decompressed'}. "
                        "If it is a real model, raise max_file_bytes (IISFRAME_MAX_FILE_BYTES)"
                    )
                yield chunk

    def _members(self) -> list[str]:
        with open(self._path, "rb") as file, self._unharmed(), zipfile.ZipFile(file) as archive:
            return [each.filename for each in archive.infolist() if not each.is_dir()]

    @contextmanager
    def _open(self) -> Iterator[IO[bytes]]:
        with open(self._path, "rb") as outer, self._unharmed(), ExitStack() as stack:
            file: Any = outer
            if self._member:
                archive = stack.enter_context(zipfile.ZipFile(outer))
                file = stack.enter_context(self._unzipped(archive, self._member))
            head = file.peek(6)
            opener = next((how for magic, how in _OPENERS.items() if head.startswith(magic)), None)
            yield stack.enter_context(opener(file)) if opener else file

    def _unzipped(self, archive: zipfile.ZipFile, member: str) -> IO[bytes]:
        """`zipfile` expands all the bzip2 or LZMA that it has read, however much that gives."""
        entry = copy.copy(archive.getinfo(member))
        try:
            if entry.compress_type == zipfile.ZIP_LZMA:
                return io.BufferedReader(_ShortReads(archive.open(entry)))
            if entry.compress_type != zipfile.ZIP_BZIP2:
                return archive.open(entry)
            entry.compress_type, entry.file_size = zipfile.ZIP_STORED, entry.compress_size
            del entry.CRC  # it is that of the text, and bzip2 has a checksum of its own
            return bz2.open(archive.open(entry))
        except RuntimeError as error:
            cause = error if isinstance(error, NotImplementedError) else "it needs a password"
            raise ModelError(f"cannot read {self}: {cause}. Unpack it first") from None

    @contextmanager
    def _unharmed(self) -> Iterator[None]:
        try:
            yield
        except _DAMAGE as error:
            raise ModelError(f"cannot read {self}: it is damaged or cut short ({error})") from None
