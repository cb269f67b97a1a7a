"""Repairs, diagnoses and verification on systems small enough to work by hand."""

import json

import numpy as np
import pytest

import iisframe
from iisframe.plugin import Expression, Node, Objective
from systems import INF, names, system

ROWS = {"need": (10, [1, 1], INF), "first": (-INF, [1, 0], 1), "second": (-INF, [0, 1], 6)}
WIDER = {name: (row[0], [*row[1], 0], row[2]) for name, row in ROWS.items()}


def moves(repair):
    return {change.member.name: round(change.new, 3) for change in repair.changes}


def test_norms_spread_a_repair_differently():
    problem = system(ROWS)
    for norm, cost in ("linf", 1), ("l2", 3**0.5):
        repair = iisframe.find_repair(problem, norm=norm)
        assert moves(repair) == {"need": 9, "first": 2, "second": 7}
        assert repair.cost == pytest.approx(cost)
    assert len(iisframe.find_repair(problem, norm="count").changes) == 1


def test_penalties_are_per_member_or_relative():
    problem = system(ROWS)
    assert moves(iisframe.find_repair(problem, weights={"*": 3, "first": 2})) == {"first": 4}
    relative = iisframe.find_repair(problem, relative=True, hard="need")
    assert (moves(relative), relative.cost) == ({"second": 9}, pytest.approx(0.5))


@pytest.mark.parametrize("maximise", [False, True])
def test_the_objective_chooses_among_the_smallest_repairs(maximise):
    problem = system(ROWS, objective=Objective(np.array([2.0, 1.0]), 100, maximise))
    repair = iisframe.find_repair(problem, hard="need", optimise=True)
    assert moves(repair) == ({"first": 4} if maximise else {"second": 9})
    assert repair.objective == pytest.approx(114 if maximise else 111)


def test_of_equal_repairs_the_one_that_leaves_a_balance_alone_is_taken():
    rows = {"balance": (0, [1, -1], 0), "need": (5, [1, 0], INF), "cap": (-INF, [0, 1], 3)}
    assert moves(iisframe.find_repair(system(rows), hard="need")) == {"cap": 5}


def test_a_limit_crossed_by_rounding_does_not_hide_a_real_conflict():
    rows = dict(WIDER)
    keywords = {"upper": [INF, INF, 1], "fixed": [np.nan, np.nan, 1 + 2e-10]}
    assert names(iisframe.find_iis(system(rows, **keywords)).members) == sorted(ROWS)
    del rows["need"]
    assert iisframe.find_iis(system(rows, **keywords)).marginal


def test_a_diagnosis_has_every_independent_conflict_and_one_repair():
    rows = WIDER | {"low": (2, [0, 0, 1], INF), "high": (-INF, [0, 0, 1], 1)}
    diagnosis = iisframe.diagnose(system(rows))
    assert sorted(names(iis.members) for iis in diagnosis.conflicts) == [
        sorted(ROWS),
        ["high", "low"],
    ]
    assert diagnosis.exhausted
    assert all(m.sufficient is False for iis in diagnosis.conflicts for m in iis.members)
    with diagnosis.repair.applied() as repaired:
        assert iisframe.diagnose(repaired).status == "feasible"


@pytest.mark.parametrize("integer", [False, True])
def test_an_unbounded_model_names_the_variables_that_run_away(integer):
    rows = {"link": (-INF, [1, -2, 0], 0), "cap": (-INF, [0, 0, 1], 4)}
    profit = Objective(np.array([1.0, 0.0, 1.0]), maximise=True)
    diagnosis = iisframe.diagnose(system(rows, 0, objective=profit, integer=integer))
    assert (diagnosis.status, diagnosis.unbounded) == ("feasible", True)
    assert diagnosis.runaway == {"x0": 1.0, "x1": 0.5}
    assert iisframe.diagnose(system(rows, 0, 9, objective=profit)).unbounded is False


def test_conflicts_stream_and_stop_at_the_limit():
    rows = {f"r{i}": (1, np.eye(4)[i], INF) for i in range(4)}
    stream = iisframe.find_conflicts(system(rows, upper=0), limit=3)
    assert names(next(stream).members) == ["r0", "x0"]
    assert len(list(stream)) == 3
    assert not stream.complete


@pytest.fixture
def saved():
    problem = system(ROWS | {"spare": (-5, [1, 0], INF)})
    return problem, json.loads(json.dumps(iisframe.find_iis(problem).to_dict()))


def test_a_saved_result_verifies_with_or_without_its_certificate(saved):
    problem, result = saved
    assert "exact" in iisframe.verify(problem, result).reason
    assert iisframe.verify(problem, {"members": result["members"]}).holds


@pytest.mark.parametrize(
    ("tamper", "words"),
    [
        (lambda r: r["members"].pop(), "does not refute"),
        (lambda r: r["members"].append({"kind": "constraint", "name": "spare"}), "not needed"),
        (lambda r: r["members"][0].update(name="gone"), "has no constraint 'gone'"),
        (lambda r: r["certificate"]["multipliers"].update(need="1/2"), "does not refute"),
        (lambda r: r["certificate"]["multipliers"].update(need="1/0"), "does not refute"),
        (lambda r: r.update(members=r["members"][1:], certificate=None), "feasible together"),
        (lambda r: r.update(status="feasible"), "is infeasible"),
    ],
)
def test_a_false_result_is_rejected(saved, tamper, words):
    problem, result = saved
    tamper(result)
    verification = iisframe.verify(problem, result)
    assert verification.holds is False
    assert words in verification.reason


def test_a_result_does_not_hold_for_a_corrected_model(saved):
    assert iisframe.verify(system(ROWS | {"need": (7, [1, 1], INF)}), saved[1]).holds is False


@pytest.mark.parametrize("result", [{}, {"members": 3}, {"format": 99}, {"result": "cover"}, []])
def test_what_is_no_result_is_an_error(saved, result):
    with pytest.raises(iisframe.UsageError):
        iisframe.verify(saved[0], result)


def test_only_a_search_of_the_whole_model_claims_a_minimum():
    rows = {"a": (2, [1, 0], INF), "b": (2, [0, 1], INF), "c": (-INF, [0, 1], 1)}
    conflicts = iisframe.find_conflicts(system(rows, upper=[1, INF]))
    assert [iis.minimum for iis in conflicts] == [True, False]


def test_slow_growth_is_not_called_bounded():
    tiny = Objective(np.array([1e-8]), maximise=True)
    assert iisframe.diagnose(system({"sign": (0, [1], INF)}, objective=tiny)).unbounded
    log = Expression((Node("column", value=0), Node("log", (0,))))
    height = Objective(np.array([0.0, 1.0]), maximise=True)
    curve = system({"under": (0, [0, -1], INF)}, [1, -INF], nonlinear={0: log}, objective=height)
    assert iisframe.diagnose(curve, time_limit=5).unbounded is not False
