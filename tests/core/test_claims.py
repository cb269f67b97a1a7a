"""Results at the edge of what the evidence shows."""

import json

import numpy as np
import pytest

import iisframe
from systems import INF, names, system


@pytest.mark.parametrize("removed", ["need", "cap", "@bounds", "@integrality"])
def test_feasible_without_the_removed_members_is_verified(removed):
    rows = {"need": (1, [2, 1], INF), "cap": (-INF, [2, 0], 1.5)}
    problem = system(rows, [-INF, 0], [INF, 0], integer=[True, False])
    result = iisframe.find_iis(problem, guide={"remove": removed})
    saved = json.loads(json.dumps(result.to_dict()))
    assert str(result).startswith("test is feasible without ")
    check = iisframe.verify(problem, saved)
    assert (check.holds, check.reason) == (
        True,
        "the model is feasible without the removed members.",
    )
    assert iisframe.verify(problem, saved | {"removed": []}).holds is False
    unknown = [{"kind": "constraint", "name": "other", "side": "lower"}]
    assert iisframe.verify(problem, saved | {"removed": unknown}).holds is False


def crossed_by(amount, where):
    """x0 is held at about 1 by hard limits that cross, and `need` asks for one too many."""
    rows = {"need": (3, [1, 1], INF), "held": (-INF, [1, 0], 5)}
    lower, upper, fixed = [0, 0], [1, 1], [np.nan, np.nan]
    if where == "row":
        rows["held"] = (1 + amount, [1, 0], 1)
    elif where == "bounds":
        lower[0] = 1 + amount
    elif where == "above":
        fixed[0] = 1 + amount
    else:
        lower[0], upper[0], fixed[0] = 1, 2, 1 - amount
    return system(rows, lower, upper, fixed=fixed)


@pytest.mark.parametrize("where", ["row", "bounds", "above", "below"])
def test_hard_limits_that_cross_by_rounding_block_nothing(where):
    problem, hard = crossed_by(1e-12, where), ["held", "x0", "x1"]
    cover = iisframe.find_cover(problem, hard=hard)
    assert (names(cover.members), cover.optimal) == (["need"], True)
    assert "taken to meet" in str(cover)
    diagnosis = iisframe.diagnose(problem, hard=hard)
    assert len({c.members for c in diagnosis.conflicts}) == len(diagnosis.conflicts)
    stream = [conflict.members for conflict in iisframe.find_conflicts(problem, hard=hard, limit=5)]
    assert len(set(stream)) == len(stream)
    repairs = [iisframe.find_repair(problem, hard=hard, norm=norm) for norm in ("l1", "count")]
    for repair in (*repairs, diagnosis.repair):
        assert [(c.member.name, c.new) for c in repair.changes] == [("need", pytest.approx(2))]
        assert "taken to meet" in str(repair)


@pytest.mark.parametrize("where", ["row", "bounds", "above", "below"])
def test_hard_limits_that_really_cross_leave_no_cure(where):
    problem, hard = crossed_by(1e-3, where), ["held", "x0", "x1"]
    assert iisframe.find_cover(problem, hard=hard).cost is None
    assert iisframe.find_repair(problem, hard=hard).cost is None


@pytest.mark.parametrize("oracle", ["highs", "scip"])
@pytest.mark.parametrize(
    ("big", "demand", "marginal"), [(1e2, 0.5, False), (1e6, 50, False), (1e7, 0.5, True)]
)
def test_a_conflict_of_one_over_a_big_m_is_marginal(big, demand, marginal, oracle):
    rows = {
        "link0": (-INF, [1, 0, -big, 0], 0),
        "link1": (-INF, [0, 1, 0, -big], 0),
        "one": (-INF, [0, 0, 1, 1], 1),
    }
    lower, upper, whole = [demand, demand, 0, 0], [INF, INF, 1, 1], [False, False, True, True]
    iis = iisframe.find_iis(system(rows, lower, upper, integer=whole), oracle=oracle)
    assert (iis.status, iis.marginal) == ("infeasible", marginal)
    assert ("Marginal" in str(iis)) is marginal
