"""PuLP problems. `.ci/run` runs these against two major versions."""

import pulp
import pytest

import iisframe
from layer_builders import pulp_variable, solve_pulp


def blend(weight=9):
    model = pulp.LpProblem("blend", pulp.LpMaximize)
    oats, corn = pulp_variable(model, "oats", 0, 4), pulp_variable(model, "corn", 0, 3)
    model += oats + corn >= weight, "weight"
    model += oats - corn <= 8
    return model, oats, corn


def blamed(model, **keywords):
    return {(each.name, each.kind) for each in iisframe.find_iis(model, **keywords).members}


def test_a_solve_leaves_no_variable_of_its_own_in_the_answer():
    model, *_ = blend(5)
    solve_pulp(model)
    assert set(iisframe.find_point(model).point) == {"oats", "corn"}


def test_a_fixed_value_is_blamed_and_repaired_as_one():
    model, oats, corn = blend(5)
    oats.setInitialValue(1)
    oats.fixValue()
    assert blamed(model) == {("weight", "constraint"), ("oats", "fixed"), ("corn", "bound")}
    with iisframe.find_repair(model, hard=["weight", corn]).applied():
        assert oats.lowBound == oats.upBound == pytest.approx(2)
    assert oats.lowBound == oats.upBound == 1


def test_a_special_ordered_set():
    model, oats, corn = blend(5)
    if hasattr(model, "add_sos_group"):
        model.add_sos_group(pulp._rustcore.SosKind.Sos1, "pick", {oats: 1, corn: 2})
    else:
        model.sos1["pick"] = {oats: 1, corn: 2}
    assert ("sos1[pick]", "sos") in blamed(model)


def test_wishes_and_objectives_are_expressions_of_pulp():
    model, oats, corn = blend(5)
    assert {each.name for each in iisframe.why_not(model, oats <= 1).members} == {"weight", "corn"}
    model += oats + corn <= 6, "room"
    assert iisframe.find_tradeoffs(model, [oats, corn]).conflicts == (("oats", "corn"),)


def test_an_unnamed_constraint_has_the_name_that_pulp_gives_it():
    model, oats, _ = blend(5)
    model += oats >= 5
    assert ("_C2", "constraint") in blamed(model)


def test_two_variables_with_one_name_are_refused():
    model, oats, _ = blend()
    model += oats + pulp_variable(model, "oats", 0, 1) <= 4
    with pytest.raises(iisframe.ModelError, match="more than one variable named oats"):
        iisframe.load(model)


@pytest.mark.skipif(hasattr(pulp.LpProblem, "exported_variables"), reason="PuLP 4 refuses them")
@pytest.mark.parametrize("category", ["continuous", "integer", "binary"])
def test_a_category_that_pulp_does_not_know_is_continuous(category):
    model = pulp.LpProblem("half")
    model += 2 * pulp_variable(model, "x", 0, 1, category) == 1
    assert not model.isMIP()
    assert iisframe.find_iis(model).status == "feasible"
    assert bool(iisframe.load(model).labels.notes) == (category != "continuous")


def test_a_solve_that_raises_is_diagnosed_and_still_raises():
    class GivesUp(pulp.LpSolver):
        def actualSolve(self, *args, **keywords):
            raise pulp.PulpSolverError("no solution file")

    with iisframe.watch(on_diagnosis=lambda diagnosis: None) as found:
        for weight in 9, 5:
            with pytest.raises(pulp.PulpSolverError):
                blend(weight)[0].solve(GivesUp())
    assert [each.status for each in found] == ["infeasible"]
