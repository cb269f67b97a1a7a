"""The lines of a file, however it was compressed and encoded."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from iisframe.errors import ModelError
from iisframe.text import encoding_of

_COMPRESSED = (".gz", ".bz2", ".xz")
# By content, since browsers and archive tools often unpack a file and leave its name.
_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}
_CHUNK = 1 << 20


def extension_of(path: Path) -> str:
    """The extension that names the format: ".mps" for "MODEL.MPS.GZ"."""
    if path.suffix.lower() in _COMPRESSED:
        path = Path(path.stem)
    return path.suffix.lower()


class Source:
    """A file whose size and encoding were checked, in constant memory, before any parsing."""

    def __init__(self, path: Path, max_bytes: int) -> None:
        self.path = path
        with open(path, "rb") as file:
            head = file.read(6)
        self._open = next((how for magic, how in _OPENERS.items() if head.startswith(magic)), open)
        if self._open is open and path.stat().st_size > max_bytes:
            raise self._too_large(max_bytes)
        try:
            self._encoding = encoding_of(self._chunks(max_bytes))
        except UnicodeError as error:
            raise ModelError(f"cannot read {path}: it is not a text file ({error})") from None
        except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
            raise ModelError(f"cannot read {path}: it is damaged or cut short ({error})") from None

    def open(self) -> io.TextIOWrapper:
        """The text, with every kind of line ending read as a newline."""
        return io.TextIOWrapper(self._open(self.path, "rb"), self._encoding)

    def _chunks(self, max_bytes: int) -> Iterator[bytes]:
        size = 0
        with self._open(self.path, "rb") as file:
            while chunk := file.read(_CHUNK):
                size += len(chunk)
                if size > max_bytes:
                    raise self._too_large(max_bytes)
                yield chunk

    def _too_large(self, max_bytes: int) -> ModelError:
        state = "" if self._open is open else " once decompressed"
        return ModelError(
            f"cannot read {self.path}: it is over the limit of {max_bytes:,} bytes{state}. "
            "If it is a real model, raise max_file_bytes (IISFRAME_MAX_FILE_BYTES)"
        )
