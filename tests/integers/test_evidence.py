"""Witnesses and trees in results, and `verify` on them with no solver."""

import copy
import json

import numpy as np
import pytest

import iisframe
from iisframe.plugin import FeasibilityOracle
from iisframe.proof.witnesses import ExactPoints
from systems import INF, Judge, boxes, random_system, seeds, system


class NoSolver(FeasibilityOracle):
    accepts = frozenset({"linear", "integer"})

    def check(self, active, time_limit):
        pytest.fail("a solver was asked")


def three_jobs():
    """Jobs of lengths 3, 4 and 5 on one machine, by 11. The last three columns order them."""
    lengths, eye, rows = (3, 4, 5), np.eye(6), {}
    for k, (i, j) in enumerate([(0, 1), (0, 2), (1, 2)], 3):
        rows[f"before{i}{j}"] = (lengths[i] - 20, eye[j] - eye[i] - 20 * eye[k], INF)
        rows[f"after{i}{j}"] = (lengths[j], eye[i] - eye[j] + 20 * eye[k], INF)
    rows |= {f"due{i}": (-INF, eye[i] / 3, (11 - lengths[i]) / 3) for i in range(3)}
    return system(rows, 0, [INF] * 3 + [1] * 3, integer=[False] * 3 + [True] * 3)


@pytest.fixture(scope="module")
def saved():
    return json.loads(json.dumps(iisframe.find_iis(three_jobs(), witnesses=True).to_dict()))


@pytest.mark.parametrize("hard", [(), ["@bounds", "@integrality"], "due*"])
def test_a_small_integer_conflict_is_exact_without_being_asked(hard):
    iis = iisframe.find_iis(three_jobs(), hard=hard)
    assert (iis.proof, iis.gap, iis.farkas) == ("exact", None, None)
    assert len(iis.certificate) > 2
    assert all(member.witness is None for member in iis.members)
    assert "exact arithmetic" in iis.to_text()
    assert iisframe.verify(three_jobs(), iis).holds


def test_witnesses_and_a_tree_are_verified_with_no_solver(saved):
    check = iisframe.verify(three_jobs(), saved, oracle=NoSolver)
    assert (check.holds, check.reason) == (True, "the members are an IIS, in exact arithmetic.")


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda r: r["certificate"]["tree"].pop(), "does not refute"),
        (lambda r: r["certificate"]["tree"][0].update(at=0.5), "does not refute"),
        (lambda r: r["certificate"]["tree"][0].update(split="x0"), "does not refute"),
        (lambda r: r["certificate"].update(tree=[]), "does not refute"),
        (lambda r: r["members"].pop(0), "does not refute"),
        (lambda r: r["members"][0]["witness"].update(x0=100.0), "violates the constraint"),
        (lambda r: r["members"][0]["witness"].pop("x1"), "has no value for x1"),
        (lambda r: r["members"][0]["witness"].update(x0=float("nan")), "not finite"),
    ],
)
def test_spoilt_evidence_is_rejected(saved, spoil, reason):
    spoil(result := copy.deepcopy(saved))
    check = iisframe.verify(three_jobs(), result, oracle=NoSolver)
    assert check.holds is False
    assert reason in check.reason


def test_a_point_is_exact_only_if_a_rational_one_lies_at_it():
    thirds = system({"a": (1, [3, 0], 1), "b": (-INF, [1, 1], 1), "c": (2, [0, 3], INF)})
    assert ExactPoints(thirds).satisfies(thirds.members, np.array([1 / 3, 2 / 3]))
    tighter = thirds.replace(row_upper=[1, 1 - 1e-12, INF])
    assert not ExactPoints(tighter).satisfies(tighter.members, np.array([1 / 3, 2 / 3]))


@pytest.mark.parametrize("groups", [None, {"first": "r0", "second": "r1"}])
@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("seed", seeds(15))
def test_every_member_has_a_witness_that_arithmetic_accepts(seed, integer, groups):
    problem = random_system(seed, integer=integer)
    iis = iisframe.find_iis(problem, hard=boxes(problem), groups=groups, witnesses=True)
    Judge.with_boxes(problem).check(iis)
    if iis.members:
        assert all(member.witness is not None for member in iis.members)
        if iis.certificate is None:  # no finite tree refutes equations over free integers
            assert "the witnesses show each one needed" in iisframe.verify(problem, iis).reason
        else:
            assert "an IIS, in exact" in iisframe.verify(problem, iis, oracle=NoSolver).reason
