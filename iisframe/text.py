"""Which encoding a file was saved in."""

import codecs
from collections.abc import Iterable
from itertools import chain

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_IN_CP1252 = b"\x81\x8d\x8f\x90\x9d"


def encoding_of(chunks: Iterable[bytes]) -> str:
    """The encoding of a file given in pieces, all of which are consumed and none kept.

    Text that is neither marked nor valid UTF-8 is taken as Windows-1252, or else Latin-1. Both
    give each byte a character of its own, so a wrong guess cannot merge two names.
    Raises UnicodeError for bytes that are not text.
    """
    pieces = iter(chunks)
    head = next(pieces, b"")
    marked = _marked_encoding(head)
    decoder = codecs.getincrementaldecoder(marked or "utf-8")()
    unicode = windows = True
    for chunk in chain([head], pieces, [b""]):
        if marked:
            if "\0" in decoder.decode(chunk, final=not chunk):
                raise UnicodeError("it holds NUL characters")
            continue
        if b"\0" in chunk:
            raise UnicodeError("it holds NUL bytes")
        unicode = unicode and _decodes(decoder, chunk)
        windows = windows and not any(byte in chunk for byte in _NOT_IN_CP1252)
    return marked or ("utf-8" if unicode else "cp1252" if windows else "latin-1")


def decode(content: bytes) -> str:
    return content.decode(encoding_of([content]))


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in its ASCII characters, which have a zero in every other byte.
    sample = head[:256]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if 4 * abs(odd - even) > len(sample):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decodes(decoder: codecs.IncrementalDecoder, chunk: bytes) -> bool:
    try:
        decoder.decode(chunk, final=not chunk)
    except UnicodeDecodeError:
        return False
    return True
