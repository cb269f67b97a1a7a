"""A conflict as the source of a Pyomo model. The user's names enter it only as literals."""

from __future__ import annotations

import keyword
import math
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from iisframe.problem import Condition, Expression
from iisframe.problem.expression import FUNCTIONS
from iisframe.report.export.extract import Column, Extract, Label, Row, number
from iisframe.report.export.names import comments, distinct, unaccented

_CHAIN = 20  # terms joined by signs; Python's parser fails on very long chains
_NESTING = 300  # characters of an expression, before it gets a name; deep ones fail too


def script_text(found: Extract) -> str:
    return _Script(found).text()


class _Script:
    def __init__(self, found: Extract) -> None:
        from pyomo.environ import ConcreteModel

        self._found = found
        self._taken = {*dir(ConcreteModel()), *keyword.kwlist}
        self._lines: list[str] = []
        self._steps = 0
        self._disjuncts: dict[int, str] = {}
        self._variables = self._declare([column.label for column in found.columns], "Var")

    def text(self) -> str:
        found, lines = self._found, self._lines
        for variable, column in zip(self._variables, found.columns, strict=True):
            lines += _restrictions(variable, column)
        lines.append("")
        plain = [row for row in found.rows if row.condition is None]
        targets = self._declare([row.label for row in plain], "Constraint")
        for target, row in zip(targets, plain, strict=True):
            lines.append(f"{target} = {self._relation(row)}")
        for row in found.rows:
            if row.condition:
                lines.append(f"{self._disjunct(row.condition)}.rows.add({self._relation(row)})")
        for label, (level, columns) in found.sets:
            members = ", ".join(self._variables[j] for j in columns)
            rule = f"lambda _: ([{members}], {list(range(1, len(columns) + 1))})"
            lines.append(f"{self._new(label.name)} = pyo.SOSConstraint(rule={rule}, sos={level})")
        lines.append(f"{self._new('no_objective')} = pyo.Objective(expr=0)")
        imports = ["import pyomo.environ as pyo"] + ["from pyomo import gdp"] * bool(
            self._disjuncts
        )
        # Comments come after line 2, where a title could pass for a declaration of the encoding.
        head = [
            *imports,
            "",
            *comments("#", found.remarks),
            'model = pyo.ConcreteModel("conflict")',
        ]
        return "\n".join([*head, "", *lines, ""])

    def _names(self, wanted: Sequence[str]) -> list[str]:
        names = distinct(wanted, _identifier, self._taken)
        self._taken.update(names)
        return [f"model.{name}" for name in names]

    def _new(self, name: str) -> str:
        return self._names([name])[0]

    def _declare(self, labels: Sequence[Label], component: str) -> list[str]:
        """Declare a component for each family, and give the source of each element."""
        places = list(_places(labels))
        owners = list(dict.fromkeys(owner for owner, _ in places))
        own = [owner if isinstance(owner, str) else labels[owner].name for owner in owners]
        names = dict(zip(owners, self._names(own), strict=True))
        for owner, original in zip(owners, own, strict=True):
            arguments = ["pyo.Any"] * isinstance(owner, str)
            arguments += ["dense=False"] * (isinstance(owner, str) and component == "Var")
            arguments += [f"doc={original!r}"] * (names[owner] != f"model.{original}")
            self._lines.append(f"{names[owner]} = pyo.{component}({', '.join(arguments)})")
        return [names[owner] + subscript for owner, subscript in places]

    def _relation(self, row: Row) -> str:
        terms = [_term(value, self._variables[j]) for j, value in row.terms.items()]
        terms += [self._nonlinear(row.nonlinear)] if row.nonlinear else []
        body = _sum(*terms or [f"0 * {self._variables[0]}"])
        lower, upper = _literal(row.lower), _literal(row.upper)
        if row.lower == row.upper:
            return f"{body} == {lower}"
        if math.isfinite(row.lower) == math.isfinite(row.upper):
            return f"({lower}, {body}, {upper})"
        return f"{body} >= {lower}" if math.isfinite(row.lower) else f"{body} <= {upper}"

    def _nonlinear(self, expression: Expression) -> str:
        forms: dict[str, Callable[..., str]] = {
            **{name: f"pyo.{name}({{}})".format for name in FUNCTIONS},
            "abs": "abs({})".format,
            "constant": _constant,
            "sum": lambda *terms: f"({_sum(*terms)})",
            "product": "({} * {})".format,
            "divide": "({} / {})".format,
            "power": "({} ** {})".format,
            "negate": "(-{})".format,
        }
        operations = {name: partial(self._step, form) for name, form in forms.items()}
        return str(expression.build(self._variables.__getitem__, operations))

    def _step(self, form: Callable[..., str], *arguments: object) -> str:
        text = form(*arguments)
        if len(text) <= _NESTING:
            return text
        self._steps += 1
        self._lines.append(f"step{self._steps} = {text}")
        return f"step{self._steps}"

    def _disjunct(self, when: Condition) -> str:
        """The disjunct that is chosen exactly when a binary variable has that value."""
        j = when.column
        if j not in self._disjuncts:
            stem = self._found.columns[j].label.name
            cases, either, link = self._names([f"{stem}_{x}" for x in ("is", "either", "link")])
            self._disjuncts[j] = cases
            self._lines += [
                f"{cases} = gdp.Disjunct([0, 1])",
                f"{either} = gdp.Disjunction(expr=[{cases}[0], {cases}[1]])",
                f"{link} = pyo.Constraint("
                f"expr={self._variables[j]} == {cases}[1].binary_indicator_var)",
                *(f"{cases}[{value}].rows = pyo.ConstraintList()" for value in (0, 1)),
            ]
        return f"{self._disjuncts[j]}[{int(when.value)}]"


def _places(labels: Sequence[Label]) -> Iterator[tuple[str | int, str]]:
    """For each label, its family and subscript, or its own position if it must stand alone."""
    seen = set()
    for k, (_, family, subscripts) in enumerate(labels):
        plain = subscripts and all(type(part) in (int, str) for part in subscripts)
        if family and plain and (family, subscripts) not in seen:
            seen.add((family, subscripts))
            yield family, f"[{', '.join(map(repr, subscripts))}]"
        else:
            yield k, ""


def _identifier(name: str) -> str:
    plain = re.sub(r"\W+", "_", unaccented(name), flags=re.ASCII).strip("_")
    return plain if plain[:1].isalpha() else f"n{plain}"


def _restrictions(variable: str, column: Column) -> Iterator[str]:
    if column.integer:
        yield f"{variable}.domain = pyo.{'Binary' if column.binary else 'Integers'}"
    if not column.binary and (math.isfinite(column.lower) or math.isfinite(column.upper)):
        yield f"{variable}.bounds = ({_literal(column.lower)}, {_literal(column.upper)})"


def _literal(limit: float) -> str:
    return number(limit) if math.isfinite(limit) else "None"


def _constant(value: float) -> str:
    return number(value) if value >= 0 else f"({number(value)})"


def _term(value: float, variable: str) -> str:
    return {1.0: "", -1.0: "-"}.get(value, f"{number(value)} * ") + variable


def _sum(*terms: str) -> str:
    if len(terms) > _CHAIN:
        return "sum([\n" + "".join(f"    {term},\n" for term in terms) + "])"
    return terms[0] + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in terms[1:])
