"""The layout of an LP file: its sections, and the tokens in each."""

from __future__ import annotations

import re
from array import array
from collections.abc import Container, Iterable, Iterator
from typing import NoReturn

from iisframe.readers.files.draft import ParseError, quoted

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
_OBJECTIVES = ("minimise", "maximise")
_LISTS = ("general", "binary", "semi")
_CONTINUES = re.compile(r"\s*(?:[-+*^<>=]|free\s*$)", re.IGNORECASE)

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
# A subscript may hold signs and colons, as in x[-1] or x(a-b), but no space.
_SUBSCRIPT = r"\[[^\s\[\]]*+\]|\([^\s()]*+\)"
_NAME = rf"[^-+*^<>=:\s\[\]0-9.,(/\u2013](?:[^-+*^<>=:\s\[\](]++|{_SUBSCRIPT}|\()*+"
_PLAIN = rf"->|[-+]|{_NUMBER}|{_NAME}|<->|[<>]=?|=[<>=]?|\S"
_TOKEN = re.compile(_PLAIN)
_LABEL = rf"(?<![^\s:])(?:{_SUBSCRIPT}|[^\s:<>=])++\s*::?"
_TOKEN_OR_LABEL = re.compile(f"{_LABEL}|{_PLAIN}")
_TYPESET = str.maketrans({"\u2212": "-", "\u2264": "<=", "\u2265": ">="})

END = ""  # the token after the last


class Tokens:
    """The tokens of one section, with a position. A label keeps its colon."""

    def __init__(self, section: str, line: int) -> None:
        self.section = section
        self.words: list[str] = []
        self.at = 0
        self._lines = array("i")
        self._start = line

    def add(self, text: str, line: int) -> None:
        if not text.isascii():
            text = text.translate(_TYPESET)
        words = (_TOKEN_OR_LABEL if ":" in text else _TOKEN).findall(text)
        self.words += words
        self._lines.extend([line] * len(words))

    def close(self) -> Tokens:
        self.words += [END] * 4  # so that looking ahead needs no test
        self._lines.extend([self._lines[-1] if self._lines else self._start] * 4)
        return self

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
    return word != "." and "0" <= word.removeprefix(".")[:1] <= "9"


def is_name(word: str) -> bool:
    return word[:1] not in "-+*^<>=:[]0123456789.,(/\u2013" and word[-1] != ":"


def sections(lines: Iterable[str], columns: Container[str]) -> Iterator[Tokens]:
    """Each section in turn. `columns` grows as the caller reads them."""
    tokens, margin, line = Tokens("", 0), 0, 0
    for line, whole in enumerate(lines, 1):
        text = whole.partition("\\")[0]
        match = _HEADER.match(text)
        if match and _is_header(match, tokens.section, margin, columns, line):
            if tokens.section:
                yield tokens.close()
            else:
                margin = len(match[1])
            tokens, text = Tokens(str(match.lastgroup), line), text[match.end() :].lstrip(" \t:")
        if tokens.section in ("", "end") and text.strip(" \t\n\x1a").strip():
            raise ParseError(line, _outside(tokens.section, text.strip()))
        tokens.add(text, line)
    if not tokens.section:
        raise ParseError(0, "the file holds no model")
    if tokens.section != "end":
        raise ParseError(line, "the file ends without End: it may have been cut short")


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
    if section == "end" or keyword in _OBJECTIVES:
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
