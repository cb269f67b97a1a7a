"""Why a conflict is one, where there are no rows to add up."""

from __future__ import annotations

from collections.abc import Sequence

from iisframe.phrases.folding import fold_any, mention
from iisframe.phrases.numerals import contrast, shortfall
from iisframe.problem import Member, Problem
from iisframe.proof.certificate import Certificate


def crossed(members: Sequence[Member], certificate: Certificate) -> str:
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


def in_words(problem: Problem, members: Sequence[Member]) -> str:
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
