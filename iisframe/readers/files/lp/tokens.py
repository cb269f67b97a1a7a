"""The layout of an LP file: its sections, and the tokens in each."""

from __future__ import annotations

import re
from array import array
from collections.abc import Container, Iterator
from typing import NoReturn

from iisframe.readers.files.draft import ParseError, quoted
from iisframe.readers.files.words import Piece

_KEYWORDS = {
    "minimise": r"min(?:imi[sz]e|imum)?",
    "maximise": r"max(?:imi[sz]e|imum)?",
    "constraints": r"subject\s+to|such\s+that|s\.t\.?|st\.?|lazy\s+constraints",
    "logic": r"general\s+constraints?|general\s+constrs?|gen\s+cons|g\.c\.",
    "cuts": r"user\s+cuts",
    "bounds": r"bounds?",
    "general": r"gen(?:erals?)?|int(?:egers?)?",
    "binary": r"bin(?:ary|aries)?",
    "semi": r"semi-continuous|semis?",
    "sos": r"sos",
    "piecewise": r"pwlobj",
    "end": r"end",
}
_HEADER = re.compile(
    r"(\s*)(?:{})(?![^\s:])".format("|".join(f"(?P<{k}>{v})" for k, v in _KEYWORDS.items())),
    re.IGNORECASE,
)
# A quick search for the lines that may be headers, by the first two characters of a keyword.
_MAY_BE_HEADER = re.compile(r"\n[^\S\n]*+[bBeEgGiIlLmMpPsSuU][aAeEiInNoOsStTuUwW.].*")
_COMMENT = re.compile(r"\\.*")
_OBJECTIVES = ("minimise", "maximise")
_LISTS = ("general", "binary", "semi")
_CONTINUES = re.compile(r"\s*(?:[-+*^<>=]|free\s*$)", re.IGNORECASE)

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
# A subscript may hold signs and colons, as in x[-1] or x(a-b), but no space.
SUBSCRIPT = r"\[[^\s\[\]]*+\]|\([^\s()]*+\)"
NAME = rf"[^-+*^<>=:\s\[\]0-9.,(/\u2013](?:[^-+*^<>=:\s\[\](]++|{SUBSCRIPT}|\()*+"
_PLAIN = rf"->|[-+]|{_NUMBER}|{NAME}|<->|[<>]=?|=[<>=]?|\S"
_TOKEN = re.compile(_PLAIN)
LABEL = rf"(?<![^\s:])(?:{SUBSCRIPT}|[^\s:<>=])++"
_TOKEN_OR_LABEL = re.compile(rf"{LABEL}\s*::?|{_PLAIN}")
_TYPESET = str.maketrans({"\u2212": "-", "\u2264": "<=", "\u2265": ">="})

END = ""  # the token after the last


class Tokens:
    """The tokens of a piece of a section, with a position. A label keeps its colon."""

    def __init__(self, section: str, piece: Piece) -> None:
        self.section = section
        self.words: list[str] = []
        self.at = 0
        self._lines = array("i")
        lines = piece.text.split("\n")
        for line, text in enumerate(lines, piece.line):
            self._add(text, line)
        self.size = len(self.words)
        # The line that follows shows where the last statement ends, or what it ends too soon at.
        following = piece.source.find("\n", piece.stop)
        self._add(piece.source[piece.stop : following if following >= 0 else None], line)
        self.words += [END] * 4  # so that looking ahead needs no test
        self._lines.extend([self._lines[-1] if self._lines else piece.line] * 4)

    def _add(self, text: str, line: int) -> None:
        if not text.isascii():
            text = text.translate(_TYPESET)
        words = (_TOKEN_OR_LABEL if ":" in text else _TOKEN).findall(text)
        self.words += words
        self._lines.extend([line] * len(words))

    def peek(self, ahead: int = 0) -> str:
        return self.words[self.at + ahead]

    def take(self) -> str:
        self.at += 1
        return self.words[self.at - 1]

    def line(self, ahead: int = 0) -> int:
        return self._lines[self.at + ahead]

    def label(self) -> str:
        """Take a label, if one comes next."""
        return self.take().rstrip(":").rstrip() if is_label(self.peek()) else ""

    def starts_statement(self, ahead: int = 0) -> bool:
        word = self.peek(ahead)
        return word == END or is_label(word) or self.line(ahead) > self.line(ahead - 1)

    def expected(self, what: str) -> NoReturn:
        word = self.peek()
        after = f" after {quoted(self.peek(-1))}" if self.at else ""
        found = f"not {quoted(word)}" if word else "but the section ends"
        raise ParseError(self.line(), f"expected {what}{after}, {found}")


def is_label(word: str) -> bool:
    return len(word) > 1 and word[-1] == ":"


def is_number(word: str) -> bool:
    return word != "." and "0" <= word.removeprefix(".")[:1] <= "9" and word[-1] != ":"


def is_name(word: str) -> bool:
    return word[:1] not in "-+*^<>=:[]0123456789.,(/\u2013" and word[-1] != ":"


def sections(text: str, columns: Container[str]) -> Iterator[tuple[str, Piece]]:
    """Each section in turn, without comments. `columns` grows as the caller reads them."""
    last = text.count("\n") + (not text.endswith("\n"))
    text = _COMMENT.sub("", f"\n{text}")
    section, start, first, margin = "", 0, 0, 0
    counted = line = 0
    for candidate in _MAY_BE_HEADER.finditer(text):
        if not (match := _HEADER.match(candidate[0][1:])):
            continue
        at = candidate.start() + 1
        counted, line = at, line + text.count("\n", counted, at)
        if section != "end" and _is_header(match, section, margin, columns, line):
            if section:
                yield section, Piece(body := text[start:at], 0, len(body), first)
            else:
                _require_blank(section, text[:at], first)
                margin = len(match[1])
            section, first = str(match.lastgroup), line
            start = candidate.end() - len(match.string[match.end() :].lstrip(" \t:"))
    if section not in ("", "end"):
        raise ParseError(last, "the file ends without End: it may have been cut short")
    _require_blank(section, text[start:], first)
    if not section:
        raise ParseError(0, "the file holds no model")


def _require_blank(section: str, text: str, line: int) -> None:
    if found := re.search(r"[^\s\x1a].*", text):
        line += text.count("\n", 0, found.start())
        raise ParseError(line, _outside(section, found[0].strip()))


def _outside(section: str, text: str) -> str:
    if section:
        return f"{quoted(text)} comes after End"
    return f"expected Minimize, Maximize or Subject To, as an LP file begins, not {quoted(text)}"


def _is_header(
    match: re.Match[str], section: str, margin: int, columns: Container[str], line: int
) -> bool:
    """Whether a keyword at the start of a line opens a section, or is the name of something."""
    keyword, word, rest = match.lastgroup, match[0].strip(), match.string[match.end() :]
    if not section:
        return keyword in (*_OBJECTIVES, "constraints")
    if keyword in _OBJECTIVES:
        return False
    if len(word.split()) > 1:
        return True
    opens_rows = keyword == "constraints" and section in _OBJECTIVES
    if rest.lstrip().startswith(":"):
        if not (opens_rows or rest.strip(" \t\n:")) and keyword != "constraints":
            raise ParseError(
                line, f"{quoted(word + ':')} could be a section or a row: drop the colon, or rename"
            )
        return opens_rows
    if _CONTINUES.match(rest) and not opens_rows:
        return False
    return _is_not_column(word, section, len(match[1]) > margin, line) if word in columns else True


def _is_not_column(word: str, section: str, indented: bool, line: int) -> bool:
    # A variable mistaken for End is caught by the text that follows it.
    if section in _LISTS and not indented and word.lower() != "end":
        raise ParseError(
            line, f"{quoted(word)} is both a variable and a keyword: indent it, or rename it"
        )
    return not indented
