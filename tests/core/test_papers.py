"""The worked examples of Chinneck's 2007 tutorial and of Omer and Poss (2021)."""

from functools import partial

import numpy as np
import pytest

import iisframe
from iisframe import filters
from iisframe.plugin import Outcome, Verdict
from iisframe_highs import HighsOracle
from systems import INF, BareHighs, names, system

# B, D and F conflict; the others each restrict a variable of their own.
A_TO_G = system(
    {
        "A": (0, [0, 0, 1, 0, 0, 0], INF),
        "B": (3, [1, 1, 0, 0, 0, 0], INF),
        "C": (0, [0, 0, 0, 1, 0, 0], INF),
        "D": (-INF, [1, 0, 0, 0, 0, 0], 1),
        "E": (0, [0, 0, 0, 0, 1, 0], INF),
        "F": (-INF, [0, 1, 0, 0, 0, 0], 1),
        "G": (0, [0, 0, 0, 0, 0, 1], INF),
    }
)


def trace(step):
    """The sets that a filter tests, with an oracle whose bare verdicts allow no shortcut."""
    tests = []

    class Recording(BareHighs):
        def check(self, active, time_limit):
            verdict = super().check(active, time_limit).verdict
            letters = "".join("ABCDEFG"[i] for i in np.flatnonzero(self.problem.rows_of(active)))
            tests.append(letters + ("" if verdict is Verdict.FEASIBLE else "!"))
            return Outcome(verdict)

    iis = iisframe.find_iis(A_TO_G, oracle=Recording, method=[step])
    assert names(iis.members) == ["B", "D", "F"]
    assert tests[0] == "ABCDEFG!"
    return " ".join(tests[1:])


def test_the_deletion_filter():
    expected = "BCDEFG! CDEFG BDEFG! BEFG BDFG! BDG BDF!"
    assert trace(partial(filters.deletion, order="forward")) == expected


def test_the_additive_method():
    expected = "A AB ABC ABCD ABCDE ABCDEF! F AF ABF ABCF ABCDF! DF ADF ABDF! BDF!"
    assert trace(filters.additive) == expected


def test_the_elastic_filter():
    enforced = []

    class Recording(HighsOracle):
        def check(self, active, time_limit):
            if self.problem.n_columns > A_TO_G.n_columns:
                held = active[self.problem.slots.fixed][A_TO_G.n_columns :]
                enforced.append("".join(sorted(np.array(list("ABCEGDF"))[held])))
            return super().check(active, time_limit)

    weights = {"B": 1, "F": 2, "D": 3}
    iis = iisframe.find_iis(A_TO_G, oracle=Recording, method=[filters.elastic], weights=weights)
    assert enforced[:4] == ["", "B", "BF", "BDF"]
    assert names(iis.members) == ["B", "D", "F"]


def test_the_tutorials_cover():
    rows = {"A": (1, [1, 0], INF), "B": (0, [-1, 1], INF), "C": (0, [-2, 1], INF)}
    problem = system(rows | {"D": (-INF, [0, 1], 0)})
    assert every(problem) == [["A", "B", "D"], ["A", "C", "D"]]
    assert names(iisframe.find_cover(problem, method="exact").members) in (["A"], ["D"])


def at_most(**rows):
    return system({name: (-INF, row[:-1], row[-1]) for name, row in rows.items()})


def every(problem, mode="all", **keywords):
    stream = iisframe.find_conflicts(problem, mode=mode, **keywords)
    assert stream.complete
    return sorted(names(iis.members) for iis in stream)


EXAMPLE_1 = at_most(
    y1=[-1, 0, 0],
    y2=[1, 0, 0.5],
    y3=[0, -1, 0],
    y4=[0, 1, 1],
    y5=[-1, 1, 0.5],
    z1=[-3, -1, -3],
    z2=[1, -1, -1.5],
)


def test_example_1_has_five_iiss_and_two_riiss():
    assert every(EXAMPLE_1) == [
        ["y1", "y4", "z2"],
        ["y2", "y4", "z1"],
        ["y2", "y5", "z1"],
        ["y4", "z1", "z2"],
        ["y5", "z2"],
    ]
    assert every(EXAMPLE_1, hard="y*") == [["z1"], ["z2"]]


@pytest.mark.parametrize("seed", range(8))
def test_example_2_filters_a_vertex_that_is_no_riis(seed):
    problem = at_most(y1=[1, 0, 1], y2=[0, 1, 1], z1=[1, -1, -0.5], z2=[-1, -1, -3])
    assert every(problem) == [["y1", "y2", "z2"], ["y2", "z1", "z2"]]
    iis = iisframe.find_iis(problem, hard="y*", method=[partial(filters.polyhedron, seed=seed)])
    assert (names(iis.members), names(iis.hard_members)) == (["z2"], ["y1", "y2"])


def test_example_3_the_projected_vertices_are_the_riiss():
    def riis(seed):
        step = partial(filters.polyhedron, seed=seed)
        return tuple(names(iisframe.find_iis(EXAMPLE_1, hard="y*", method=[step]).members))

    assert set(map(riis, range(30))) == {("z1",), ("z2",)}


def test_example_4_needs_a_second_phase_1():
    problem = at_most(y1=[-1, 0, 0], y2=[0, -1, 0], z1=[-1, -1, -2], z2=[1, 1, -2], z3=[1, 1, 1])
    assert every(problem, mode="clusters", hard="y*") == [["z1", "z3"], ["z2"]]
