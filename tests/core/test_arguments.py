"""What a call does before its first solve."""

import pytest

import iisframe
from systems import INF, system

ROWS = {"need": (5, [2, 1], INF), "cap": (-INF, [1, 1], 4)}


def test_the_models_own_solution_answers_without_a_solve():
    result = iisframe.find_iis(system(ROWS, lower=0, start=[2.0, 1.5]))
    assert (result.status, result.stats.solves) == ("feasible", 0)


def test_values_that_are_no_solution_decide_nothing():
    result = iisframe.find_iis(system(ROWS, lower=0, upper=1, start=[2.0, 1.5]))
    assert result.status == "infeasible"


@pytest.mark.parametrize("spelling", ["highs", "HiGHS"])
def test_options_reach_an_oracle_in_any_letter_case(spelling):
    with pytest.raises(iisframe.IISFrameError, match="no_such_option"):
        iisframe.find_iis(system(ROWS), oracle="HIGHS", options={spelling: {"no_such_option": 1}})
