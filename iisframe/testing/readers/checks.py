"""What a reader must do. Each check takes the test case, which builds and solves models."""

from __future__ import annotations

import math
import sys
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np

from iisframe.api import diagnose, find_iis, find_repair, load
from iisframe.errors import require_choice
from iisframe.problem import Problem
from iisframe.results import Status
from iisframe.testing.readers.samples import BLEND, CRATES, HELD, Sample, workshop
from iisframe.watching import watch

Check = Callable[[Any], None]

_CHECKS: dict[str, list[Check]] = {}
_SHORTAGE = {"order", "capacity", "bought"}


def checks_for(supports: Collection[str]) -> list[Check]:
    for feature in supports:
        require_choice("feature of a reader", feature, [name for name in _CHECKS if name])
    return [check for name, own in _CHECKS.items() if not name or name in supports for check in own]


def _check(feature: str = "") -> Callable[[Check], Check]:
    def register(check: Check) -> Check:
        _CHECKS.setdefault(feature, []).append(check)
        return check

    return register


@_check()
def accepts_only_its_own(case: Any) -> None:
    assert case.reader.accepts(case.build(workshop())), "it does not accept its own model"
    for foreign in (None, 3, [], {}, object(), int, np.zeros(2), Path("model.unknown")):
        assert not case.reader.accepts(foreign), f"it accepts {foreign!r}"


@_check()
def reads_names_and_numbers(case: Any) -> None:
    for sample in (workshop(), BLEND):
        _assert_is(load(case.build(sample)), sample)


@_check()
def gives_the_conflict_by_name(case: Any) -> None:
    iis = find_iis(case.build(workshop()))
    assert {member.name for member in iis.members} == _SHORTAGE
    assert all(name in iis.to_text() and name in iis.to_html() for name in _SHORTAGE)
    assert find_iis(case.build(workshop(7))).status is Status.FEASIBLE


@_check()
def leaves_the_model_unchanged(case: Any) -> None:
    model = case.build(workshop())
    diagnose(model)
    point = find_repair(model).point or {}
    assert point.keys() == {"made", "bought", "stock"}, f"the point has {sorted(point)}"
    _assert_is(load(model), workshop())


@_check()
def is_found_in_a_script(case: Any) -> None:
    model = case.build(workshop())
    found = list(case.reader.models_in({"model": model}))
    assert found == ([] if isinstance(model, Path) else ["model"]), f"models_in gives {found}"


@_check()
def applies_a_repair_or_says_that_it_cannot(case: Any) -> None:
    model = case.build(workshop())
    repair = find_repair(model)
    with warnings.catch_warnings(record=True, action="always") as said, repair.applied() as problem:
        assert find_iis(problem).status is Status.FEASIBLE
        applied = find_iis(model).status is Status.FEASIBLE
    wrong = "the repair was not applied, or wrongly, and there was no warning"
    assert applied or said or isinstance(model, Path), wrong


@_check("integer")
def reads_integrality(case: Any) -> None:
    model = case.build(CRATES)
    _assert_is(load(model), CRATES)
    found = {(member.name, member.kind) for member in find_iis(model).members}
    assert found == {("enough", "constraint"), ("room", "constraint"), ("crates", "integrality")}


@_check("objective")
def reads_the_objective(case: Any) -> None:
    problem = load(case.build(workshop()))
    assert problem.objective is not None, "the Problem has no objective"
    assert _by_name(problem, problem.objective.coefficients) == workshop().cost
    assert not problem.objective.maximise


@_check("components")
def members_hold_components_that_select_them(case: Any) -> None:
    model = case.build(workshop())
    iis = find_iis(model)
    for member in iis.members:
        assert member.component is not None, f"{member.name} has no component"
        rest = {each.name for each in find_iis(model, hard=[member.component]).members}
        assert rest == _SHORTAGE - {member.name}, f"with {member.name} hard, it blames {rest}"
    for foreign in (object(), 3.5):
        assert iis.problem.labels.find(foreign) is None, f"find({foreign!r}) is not None"


@_check("repair")
def applies_and_undoes_each_kind_of_change(case: Any) -> None:
    for sample, names in ((workshop(), _SHORTAGE), (BLEND, {"weight", "corn"})):
        model = case.build(sample)
        every = {each.name for each in sample.variables} | {row.name for row in sample.constraints}
        for name in sorted(names):
            repair = find_repair(model, hard=sorted(every - {name}))
            assert [change.member.name for change in repair.changes] == [name]
            with repair.applied() as repaired:
                _assert_same(load(model), repaired, f"while {name} is repaired")
            _assert_is(load(model), sample)


@_check("repair")
def undoes_a_repair_after_an_error(case: Any) -> None:
    model = case.build(workshop())
    with suppress(ZeroDivisionError), find_repair(model).applied():
        raise ZeroDivisionError
    _assert_is(load(model), workshop())


@_check("fixed")
def reads_and_moves_a_fixed_value(case: Any) -> None:
    model = case.build(HELD)
    found = {(member.name, member.kind) for member in find_iis(model).members}
    assert found == {("pipe", "constraint"), ("valve", "fixed"), ("flow", "bound")}, found
    if "repair" in case.supports:
        with find_repair(model, hard=["pipe", "flow"]).applied() as repaired:
            _assert_same(load(model), repaired, "while valve is repaired")
        _assert_same(load(model), load(case.build(HELD)), "after the repair")


@_check("repair")
def moves_coefficients_or_says_that_it_cannot(case: Any) -> None:
    model = case.build(workshop())
    repair = find_repair(model, move="@coefficients")
    with warnings.catch_warnings(record=True, action="always") as said, repair.applied() as problem:
        if not said:
            _assert_same(load(model), problem, "while coefficients are repaired")
    _assert_is(load(model), workshop())


@_check("coefficients")
def traces_data_in_coefficients(case: Any) -> None:
    model = case.build(workshop()._replace(factors={("capacity", "made"): "pace"}))
    problem = load(model)
    data = problem.labels.data(problem)
    [k] = [k for k in range(len(data)) if data.datum(k).name == "pace"]
    assert data.in_bodies[[k]].nnz, "pace has no use in the body of capacity"
    _assert_is(data.at({k: 1.0}), workshop(hours_each=1))
    with data.assigned({k: 1.0}):
        _assert_is(load(model), workshop(hours_each=1))
    _assert_is(load(model), workshop())


@_check("data")
def traces_and_sets_data(case: Any) -> None:
    model = case.build(workshop())
    problem = load(model)
    data = problem.labels.data(problem)
    assert data is not None, "Labels.data gives None"
    numbers = {data.datum(k).name: k for k in range(len(data))}
    values = {name: (data.values[k], data.datum(k).value) for name, k in numbers.items()}
    assert values == {"demand": (10, 10), "hours": (8, 8)}, f"the data are {values}"
    k = numbers["demand"]
    rows = problem.slots.places(data.in_limits[[k]].indices).tolist()
    assert "order" in [problem.labels.name("row", i) for i in rows], "demand has no use in order"
    _assert_is(data.at({k: 6.0}), workshop(6))
    _assert_is(load(model), workshop())
    with suppress(ZeroDivisionError), data.assigned({k: 6.0}):
        _assert_is(load(model), workshop(6))
        raise ZeroDivisionError
    _assert_is(load(model), workshop())


@_check("data")
def tries_values_without_writing_to_the_model(case: Any) -> None:
    samples = [workshop()]
    if "coefficients" in case.supports:
        samples.append(workshop()._replace(factors={("capacity", "made"): "pace"}))
    for sample in samples:
        model = case.build(sample)
        problem = load(model)
        data = problem.labels.data(problem)
        values = {k: float(data.values[k]) + 1 for k in range(len(data))}
        with _between_lines(type(data), partial(_assert_untouched, model, sample)):
            data.admits(values)
            data.at(values)
        _assert_is(load(model), sample)


def _assert_untouched(model: Any, sample: Sample, where: str) -> None:
    try:
        _assert_is(load(model), sample)
    except AssertionError as error:
        raise AssertionError(f"the model has been written to at {where}: {error}") from None


@contextmanager
def _between_lines(cls: type, look: Callable[[str], None]) -> Iterator[None]:
    """Call `look` before the first run of each line in the package of a class."""
    package, seen, faults = cls.__module__.partition(".")[0], set(), list[AssertionError]()

    def trace(frame: FrameType, event: str, argument: Any) -> Any:
        if faults or frame.f_globals.get("__name__", "").partition(".")[0] != package:
            return None
        if (where := f"{frame.f_code.co_filename}:{frame.f_lineno}") not in seen:
            seen.add(where)
            try:
                look(where)
            except AssertionError as fault:  # raised here, the reader might catch it
                faults.append(fault)
        return trace

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        yield
    finally:
        sys.settrace(before)
    if faults:
        raise faults[0]


@_check("data")
def fixes_name_the_data(case: Any) -> None:
    for sample, expected in ((workshop(), {"demand": 7, "hours": 14}), (BLEND, {"batch": 5})):
        fixes = {fix.name: round(fix.new, 5) for fix in diagnose(case.build(sample)).fixes}
        assert expected.items() <= fixes.items(), f"the fixes are {fixes}"


@_check("watch")
def each_infeasible_solve_is_diagnosed_once(case: Any) -> None:
    def solve(orders: float) -> None:
        model = case.build(workshop(orders))
        try:
            case.solve(model)
        except Exception:
            if orders <= 7:  # only an infeasible solve may raise
                raise

    with watch(on_diagnosis=lambda diagnosis: None) as found:
        solve(10)
        solve(5)
    solve(10)
    conflicts = [{member.name for member in each.conflicts[0].members} for each in found]
    assert conflicts == [_SHORTAGE], f"watch found {conflicts}"


def _by_name(problem: Problem, coefficients: Any) -> dict[str, float]:
    name = problem.labels.name
    return {name("column", int(j)): float(coefficients[j]) for j in np.flatnonzero(coefficients)}


def _row(terms: dict[str, float], lower: float, upper: float) -> dict[str, float]:
    """A row's numbers, the same whichever way round it is written."""
    sign = math.copysign(1, terms[min(terms)]) if terms else 1
    low, high = sorted((sign * lower, sign * upper))
    return {name: sign * value for name, value in terms.items()} | {">=": low, "<=": high}


def _contents(problem: Problem) -> dict[str, dict[str, float]]:
    name, dense, limits = problem.labels.name, problem.matrix.toarray(), problem.limits
    rows = zip(dense, problem.row_lower.tolist(), problem.row_upper.tolist(), strict=True)
    found = {name("row", i): _row(_by_name(problem, a), *ends) for i, (a, *ends) in enumerate(rows)}
    _, _, lower, upper, integer, _ = limits(problem.members)
    for j in range(problem.n_columns):
        found[name("column", j)] = _column(lower[j], upper[j], integer[j])
    return found


def _column(lower: float, upper: float, integer: bool) -> dict[str, float]:
    return {">=": float(lower), "<=": float(upper), "integer": float(integer)}


def _assert_is(problem: Problem, sample: Sample) -> None:
    expected = {name: _column(*rest) for name, *rest in sample.variables}  # type: ignore[arg-type]
    for name, terms, sign, limit, _ in sample.constraints:
        ends = -math.inf if sign == "<=" else limit, math.inf if sign == ">=" else limit
        expected[name] = _row(dict(terms), *ends)
    _assert_equal(_contents(problem), expected, "in the model")


def _assert_same(problem: Problem, expected: Problem, when: str) -> None:
    _assert_equal(_contents(problem), _contents(expected), when)


def _assert_equal(found: dict[str, Any], expected: dict[str, Any], when: str) -> None:
    assert found.keys() == expected.keys(), f"the names are {[*found]}, not {[*expected]}"
    for name, numbers in expected.items():
        same = found[name].keys() == numbers.keys() and all(
            math.isclose(found[name][key], value, abs_tol=1e-12) for key, value in numbers.items()
        )
        assert same, f"{name} is read as {found[name]}, but {when} it should be {numbers}"
