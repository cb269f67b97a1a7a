"""SCIP's nonlinear constraints. PySCIPOpt gives no access to them, but SCIP can write them."""

from __future__ import annotations

import re
import tempfile
from pathlib import Path
from typing import Any

from iisframe.plugin import Expression, ModelError, Tape

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_TOKEN = re.compile(rf"<x\d+>|{_NUMBER}|\w+|\S")
_ROW = re.compile(
    rf"^ *\[nonlinear\] <c(\d+)>: (?:[-+]?{_NUMBER} <= )?(.*?)(?: [<>=]= \S+| \[free\]);$", re.M
)


def nonlinear_bodies(model: Any) -> dict[int, str]:
    """Return their texts by position. A variable is `<x3>`, by its position too."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.cip")
        model.writeProblem(str(path), genericnames=True, verbose=False)
        return {int(k): body for k, body in _ROW.findall(path.read_text(errors="replace"))}


class Parser:
    """Recursive descent, over sums of products of powers."""

    def __init__(self, text: str, columns: dict[int, int]) -> None:
        self._tokens = ["", *reversed(_TOKEN.findall(text))]
        self._columns, self._tape = columns, Tape()

    def expression(self) -> Expression:
        step = self._sum()
        self._expect("")
        return self._tape.expression(step)

    def _took(self, token: str) -> bool:
        return self._tokens[-1] == token and self._tokens.pop() == token

    def _expect(self, token: str) -> None:
        if not self._took(token):
            raise ModelError(f"its text has an unexpected {self._tokens[-1]!r}")

    def _sum(self) -> int:
        terms = [self._product()]
        while self._tokens[-1] in ("+", "-"):
            terms.append(self._product())
        return self._tape("sum", *terms) if len(terms) > 1 else terms[0]

    def _product(self) -> int:
        step = self._power()
        while self._took("*"):
            step = self._tape("product", step, self._power())
        return step

    def _power(self) -> int:
        if self._took("-"):
            return self._tape("negate", self._power())
        self._took("+")
        base = self._atom()
        if not self._took("^"):
            return base
        # An exponent must stay one constant, for a negative base to be allowed.
        bracketed = self._took("(")
        exponent = (-1.0 if self._took("-") else 1.0) * float(self._tokens.pop())
        if bracketed:
            self._expect(")")
        return self._tape("power", base, exponent)

    def _atom(self) -> int:
        token = self._tokens.pop()
        if token.startswith("<x"):
            return self._tape.leaf("column", self._columns[int(token[2:-1])])
        if re.fullmatch(_NUMBER, token):
            return self._tape.leaf("constant", float(token))
        if token != "(":
            if not Tape.knows(token):
                raise ModelError(f"the function {token} is not supported")
            self._expect("(")
        step = self._sum()
        self._expect(")")
        return step if token == "(" else self._tape(token, step)
