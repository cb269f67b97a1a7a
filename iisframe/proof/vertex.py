"""From a solver's floating-point ray to an IIS that is proven in rationals.

A set of inequalities is an IIS exactly when it has one Farkas combination, up to scale, and
that one uses every member (van Loon 1981; Gleeson and Ryan 1990). The floats only say which
rows to combine and which columns must cancel; the multipliers are then solved for anew.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from flint import fmpq, nmod

from iisframe.oracle import Basis
from iisframe.problem import Mask, Problem, entries_of
from iisframe.proof.certificate import rational
from iisframe.proof.elimination import PRIME, Equation, null_vector
from iisframe.proof.farkas import Refutation, refute
from iisframe.proof.rays import Ray

WORK_BUDGET = 2e7  # operations on small rationals, each about half a microsecond
_NOISE = 1e-11


def exact_iis(
    problem: Problem,
    active: Mask,
    ray: Ray,
    basis: Basis | None,
    tolerance: float,
    tick: Callable[[], None],
) -> Refutation | None:
    """The IIS that a ray points at, or None. Raises OverBudget where the numbers are too long."""
    anchor = int(np.argmax(np.abs(ray.multipliers)))
    sign = fmpq(1 if ray.multipliers[anchor] > 0 else -1)
    for rows, cancelling in readings(problem, active, ray, basis):
        equations = equations_of(problem, rows, cancelling, rational)
        multipliers = null_vector(equations, anchor, sign, WORK_BUDGET, tick)
        if multipliers and (
            found := refute(problem, active, multipliers, tolerance, tick, cancelling)
        ):
            return found
    return None


def exact_iis_of_set(
    problem: Problem, members: Mask, tolerance: float, tick: Callable[[], None]
) -> Refutation | None:
    """The certificate of a set that is believed to be an IIS already. It needs no ray."""
    rows, limits = problem.rows_of(members), problem.limits(members)
    if not rows.any():
        return None
    cancelling = np.isinf(limits.col_lower) & np.isinf(limits.col_upper)
    equations = equations_of(problem, rows, cancelling, rational)
    if len(equations) < np.count_nonzero(rows) - 1:
        return None
    multipliers = null_vector(equations, int(np.argmax(rows)), fmpq(1), WORK_BUDGET, tick)
    if multipliers is None:
        return None
    opposite = {i: -value for i, value in multipliers.items()}
    return refute(problem, members, multipliers, tolerance, tick, cancelling) or refute(
        problem, members, opposite, tolerance, tick, cancelling
    )


def is_vertex(problem: Problem, ray: Ray, tick: Callable[[], None]) -> bool:
    """Whether a ray is the only combination of its support, and needs the whole of it.

    Modulo a prime the numbers cannot grow, so this reaches sizes that rationals do not.
    It gives no signs: those still rest on the floats.
    """
    rows = ray.multipliers != 0
    equations = equations_of(problem, rows, ray.sums == 0, _residue)
    anchor = int(np.argmax(np.abs(ray.multipliers)))
    found = null_vector(equations, anchor, nmod(1, PRIME), WORK_BUDGET, tick)
    if found is None or len(found) != np.count_nonzero(rows):
        return False
    bounded = equations_of(problem, rows, ray.sums != 0, _residue)
    return all(sum(value * found[i] for i, value in column.items()) != 0 for column in bounded)


@lru_cache(maxsize=4096)
def _residue(value: float) -> nmod:
    number = rational(value)
    return nmod(number.p, PRIME) / nmod(number.q, PRIME)


def readings(
    problem: Problem, active: Mask, ray: Ray, basis: Basis | None
) -> Iterator[tuple[Mask, Mask]]:
    """Guesses at the rows that a ray combines and the columns that cancel, cheapest first.

    No threshold separates small multipliers from noise; the basis does, where there is one.
    """
    size = np.abs(ray.multipliers)
    used = size > 0
    cancelling = ray.sums == 0
    if basis is None:
        clear = size > _NOISE * size.max()
        if (clear != used).any():
            yield clear, cancelling
        yield used, cancelling
        return
    rows, columns = ~basis.rows, basis.columns.copy()
    if np.count_nonzero(rows) <= np.count_nonzero(columns):
        # One basic variable could not be made feasible. It alone keeps a multiplier.
        of_rows, of_columns = size * basis.rows, np.abs(ray.sums) * columns
        if of_rows.max() >= of_columns.max(initial=0.0):
            rows[np.argmax(of_rows)] = True
        else:
            columns[np.argmax(of_columns)] = False
    yield rows & used, columns
    yield rows & used, columns | cancelling
    yield rows & problem.rows_of(active), columns


def equations_of(
    problem: Problem, rows: Mask, cancelling: Mask, number: Callable[[float], Any]
) -> list[Equation]:
    """For each cancelling column, its coefficients on the rows."""
    a = problem.matrix
    chosen = np.flatnonzero(rows)
    entries, owner = entries_of(a, chosen)
    keep = cancelling[a.indices[entries]]
    entries, owner = entries[keep], chosen[owner[keep]]
    equations: dict[int, Equation] = {j: {} for j in np.unique(a.indices[entries]).tolist()}
    for j, i, value in zip(
        a.indices[entries].tolist(), owner.tolist(), a.data[entries].tolist(), strict=True
    ):
        equations[j][i] = number(value)
    return list(equations.values())
