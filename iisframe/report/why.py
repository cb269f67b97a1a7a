"""Why a conflict is one: the rows added up, and the contradiction that is left."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from iisframe.phrases.algebra import Algebra
from iisframe.phrases.folding import families, fold_any, mention, split
from iisframe.phrases.numerals import contrast, number, shortfall
from iisframe.phrases.words import count, series
from iisframe.problem import Floats, Indices, Member, Problem, entries_of
from iisframe.proof.certificate import Certificate

_NAMEABLE = 3  # families of rows that one sentence can set against the others
_CANCELLED = 1e-12


@dataclass(frozen=True)
class Why:
    contradiction: str
    #: How the rows were added up, and the inequality that gives; empty where there is no sum.
    method: str = ""
    total: str = ""
    gap: float = 0.0
    #: By row, at the scale of `total`.
    multipliers: dict[int, float] = field(default_factory=dict)


def multipliers(certificate: Certificate | None) -> dict[int, float]:
    """By row."""
    if certificate is None:
        return {}
    return dict(zip(certificate.rows.tolist(), map(float, certificate.multipliers), strict=True))


def explain(
    algebra: Algebra, members: Sequence[Member], certificate: Certificate | None, width: int | None
) -> Why:
    if certificate is None:
        return Why(_in_words(algebra.problem, members))
    if not len(certificate.rows):
        return Why(_crossed(members, certificate))
    return _Sum(algebra, members, certificate).why(width)


def _crossed(members: Sequence[Member], certificate: Certificate) -> str:
    high, low = contrast(certificate.needed, certificate.allowed, certificate.gap)
    gap = shortfall(certificate.gap)
    crossing = [
        m for m in members if certificate.needed == m.lower or certificate.allowed == m.upper
    ]
    name = (crossing or members)[0].name
    for member in crossing:
        if member.kind == "fixed" and member.lower == certificate.needed:
            return f"{name} is fixed at {high}, but its bound allows at most {low}: over by {gap}."
        if member.kind == "fixed":
            return f"{name} is fixed at {low}, but its bound needs at least {high}: short by {gap}."
    return f"{name} must be at least {high} and at most {low}: the limits cross by {gap}."


def _in_words(problem: Problem, members: Sequence[Member]) -> str:
    rows = {m.place[1]: m for m in members if m.place and m.place[0] == "row"}
    whole = [m.name for m in members if m.kind == "integrality"]
    choices = [m for m in members if m.kind in ("logical", "disjunction", "sos", "domain")]
    if all(m.kind == "logical" for m in members):
        return "No choice of true and false satisfies them all."
    if len(choices) == len(members) == 1:
        return f"None of the choices in {mention(choices)} is possible."
    if choices:
        return f"Every choice left open by {mention(choices, 50)} breaks another of these."
    if curved := [member for i, member in rows.items() if i in problem.nonlinear]:
        others = " within the other limits" if len(members) > len(curved) else ""
        return f"The solver finds no values{others} that satisfy the nonlinear {mention(curved)}."
    if any(i in problem.conditions for i in rows):
        return "However the conditions are switched, one of these constraints is broken."
    if whole:
        return f"These constraints cannot be met with whole numbers for {fold_any(whole, 50)}."
    return "The solver finds no values that satisfy them all."


class _Sum:
    """The certificate as two camps: rows that need an amount, and what allows less than that.

    Capacities written as rows do the work of bounds. Inside the sum they would cancel the very
    totals that the modeller knows, so they join the bounds.
    """

    def __init__(self, algebra: Algebra, members: Sequence[Member], certificate: Certificate):
        self.algebra, self.certificate = algebra, certificate
        self.weights = multipliers(certificate)
        self.rows = {
            m.place[1]: m
            for m in members
            if m.place and m.place[0] == "row" and m.place[1] in self.weights
        }
        self.limits = [m for m in members if m.kind in ("bound", "fixed")]
        self.given = self._given()
        self.limits = [m for m in self.limits if not (self.given and m.kind == "fixed")]
        self.opposed = self._opposed()

    def _given(self) -> dict[int, float]:
        """By column, what each fixed value adds to the amount needed, if their sum is a need.

        A load that is a fixed variable reads best as one that is a constant.
        """
        fixed = {m.place[1]: m.lower for m in self.limits if m.kind == "fixed" and m.place}
        sums = zip(self.certificate.columns.tolist(), self.certificate.coefficients, strict=True)
        given = {j: -float(value) * fixed[j] for j, value in sums if j in fixed}
        alone = len(given) == len(self.certificate.columns)
        return {} if alone or sum(given.values()) <= 0 else given

    def _share(self, i: int) -> float:
        """What row i adds to the amount needed."""
        problem, weight = self.algebra.problem, self.weights[i]
        return weight * float(problem.row_lower[i] if weight > 0 else problem.row_upper[i])

    def _is_equality(self, i: int) -> bool:
        return bool(self.algebra.problem.row_lower[i] == self.algebra.problem.row_upper[i])

    def _opposed(self) -> list[int]:
        row_of = {member: i for i, member in self.rows.items()}
        groups: list[list[int]] = []
        for family in families(row_of):
            rows = [row_of[member] for member in family]
            unrelated = split(family[0].name)[0].numbered  # R1 and R2 share only a letter
            groups += [[i] for i in rows] if unrelated else [rows]
        giving = [rows for rows in groups if sum(map(self._share, rows)) < 0]
        choices = [[i for rows in giving for i in rows if not self._is_equality(i)]]
        choices.append([i for rows in giving for i in rows])
        if not len(self.certificate.columns):  # or nothing would be left to show
            choices.append([i for i in self.rows if self._share(i) < 0])
            choices.append([i for i in self.rows if self.weights[i] < 0])
        for rows in choices:
            rest = self.weights.keys() - rows
            needing = self.given or not self.limits or any(self._share(i) > 0 for i in rest)
            if rows and rest and needing and self._families(rows) <= _NAMEABLE:
                return rows
        return []

    def _terms(self) -> tuple[Indices, Floats]:
        """The sum of all rows but the opposed ones."""
        matrix, certificate = self.algebra.problem.matrix, self.certificate
        at, owner = entries_of(matrix, np.array(self.opposed, int))
        taken = -matrix.data[at] * np.array([self.weights[i] for i in self.opposed])[owner]
        values = np.concatenate([certificate.coefficients, taken])
        columns, slot = np.unique(
            np.concatenate([certificate.columns, matrix.indices[at]]), return_inverse=True
        )
        sums = np.bincount(slot, values, len(columns)).astype(float)
        left = np.abs(sums) > _CANCELLED * np.bincount(slot, np.abs(values), len(columns))
        left &= ~np.isin(columns, list(self.given))
        return columns[left], sums[left]

    def why(self, width: int | None) -> Why:
        certificate = self.certificate
        columns, coefficients = self._terms()
        shift = math.fsum(self.given.values()) - math.fsum(map(self._share, self.opposed))
        needed, allowed = certificate.needed + shift, certificate.allowed + shift
        added = sorted(self.weights.keys() - self.opposed)
        if len(added) == 1 and (self.opposed or not self._is_equality(added[0])):
            flipped = self.weights[added[0]] < 0  # as the user wrote it
        else:
            flipped = _mostly_negative(coefficients, needed, allowed)
        # A balance with nothing on its right only passes the amount along.
        asking = [i for i in added if self._share(i)] or added
        # Amounts are told in the units of the rows that need them, if those have one multiplier.
        units = {abs(self.weights[i]) for i in (self.opposed if flipped else None) or asking}
        scale = (-1 if flipped else 1) * (min(units) if len(units) == 1 else 1)
        weights = {i: weight / abs(scale) for i, weight in self.weights.items()}
        gap = certificate.gap / abs(scale)
        ours, theirs = needed / scale, allowed / scale
        high, low = contrast(theirs, ours, gap) if flipped else contrast(ours, theirs, gap)
        text = self._contradiction(added, asking, high, low, flipped, empty=not len(columns))
        if len(units) > 1:
            text = f"Once scaled to match, {text}"
        text = f"{text}: short by {shortfall(gap)}."
        if re.match(r"(this|these|the|rows?) ", text):  # a name keeps its case
            text = text[0].upper() + text[1:]
        if len(added) == 1 and abs(weights[added[0]]) == 1:  # the sum would repeat the row
            return Why(text, gap=gap, multipliers=weights)
        total = self.algebra.linear(columns, coefficients / scale, width)
        total += f" <= {low}" if flipped else f" >= {high}"
        return Why(text, self._method(added, weights, len(columns)), total, gap, weights)

    def _contradiction(
        self, added: list[int], asking: list[int], high: str, low: str, flipped: bool, empty: bool
    ) -> str:
        ours = ("this row", True) if len(added) == 1 else ("these rows", False)
        # Shares of both signs add up to an amount that none of the rows states.
        named = self._families(asking) <= 2 and len({self._share(i) > 0 for i in asking}) == 1
        if named:
            ours = self._subject(asking, [])
        elif self.opposed:
            ours = "the other rows", False
        if self.given:
            ours = f"{ours[0]}, with the fixed value{'s' if len(self.given) > 1 else ''},", ours[1]
        theirs = self._subject(self.opposed, self.limits)
        needer, allower = (theirs, ours) if flipped else (ours, theirs)
        needs = f"{needer[0]} {'needs' if needer[1] else 'need'} at least {high}"
        allows = f"{allower[0]} {'allows' if allower[1] else 'allow'} at most {low}"
        first, second = (allows, needs) if flipped else (needs, allows)
        if empty:
            second = "no variable is left in " + ("the sum of the rows" if added[1:] else "it")
        elif self.opposed and not named:  # "the other rows" can only follow the named ones
            first, second = second, first
        return f"{first}, but {second}"

    def _families(self, rows: list[int]) -> float:
        """How many names it takes to mention some rows."""
        known = all(i in self.rows for i in rows)
        return len(families(self.rows[i] for i in rows)) if known else math.inf

    def _subject(self, rows: list[int], limits: list[Member]) -> tuple[str, bool]:
        """The words for some rows and limits, and whether they are singular."""
        named = [mention([self.rows[i] for i in rows], 60)] if rows else []
        for kind, noun in (("bound", "bound"), ("fixed", "fixed value")):
            if n := sum(member.kind == kind for member in limits):
                named.append(f"the {noun}s" if n > 1 else f"the {noun}")
        if rows and limits:
            named[:1] = named[0].rsplit(" and ", 1)
        return series(named) or "the bounds", len(rows) + len(limits) == 1

    def _method(self, added: list[int], scaled_weights: dict[int, float], left: int) -> str:
        weights = [abs(scaled_weights[i]) for i in added]
        names = f"the {'other ' if self.opposed else ''}{count(len(added), 'row')}"
        if self._families(added) <= _NAMEABLE:
            names = mention([self.rows[i] for i in added], 60)
        given = ", and put in the fixed values" if self.given else ""
        if len(added) == 1:
            return f"Multiply {names} by {number(weights[0])}{given}"
        matrix = self.algebra.problem.matrix
        met = len(np.unique(matrix.indices[entries_of(matrix, np.array(added))[0]]))
        scaled = "" if set(weights) == {1} else ", each times its multiplier"
        gone = met - left
        cancel = f" {count(gone, 'variable')} {'cancels' if gone == 1 else 'cancel'}, which leaves"
        return f"Add up {names}{scaled}{given}.{cancel if gone > 0 else ' That gives'}"


def _mostly_negative(coefficients: Floats, needed: float, allowed: float) -> bool:
    """Whether the sum reads better with its signs turned round."""
    signs = np.sign(coefficients)
    if len(set(signs)) == 1:
        return bool(signs[0] < 0)
    return bool((np.sign(needed) + np.sign(allowed) or signs.sum()) < 0)
