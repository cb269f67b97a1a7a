"""linopy models: coordinates, masks, fixings, and constructs beyond rows."""

import numpy as np
import pytest

import iisframe

pytestmark = pytest.mark.heavy


@pytest.fixture
def model():
    import linopy

    return linopy.Model()


@pytest.fixture
def recent(model):
    if not hasattr(model, "add_indicator_constraints"):
        pytest.skip("this linopy has none of the constructs beyond rows")


@pytest.fixture
def sites():
    import pandas as pd

    return pd.Index(["a", "b", "c"], name="site")


def blamed(model, **keywords):
    iis = iisframe.find_iis(model, **keywords)
    assert iis.irreducible or iis.status == "feasible"
    return {(member.kind, member.name) for member in iis.members}


def solve(model):
    return model.solve("highs", output_flag=False)[1]


@pytest.mark.parametrize("freeze", [False, True])
@pytest.mark.usefixtures("recent")
def test_masked_elements_are_absent(model, sites, freeze):
    import pandas as pd

    x = model.add_variables(0, 1, coords=[sites], name="x", mask=pd.Series([0, 1, 1], sites) > 0)
    need, mask = pd.Series([0, 5, 2], sites), pd.Series([True, False, True], sites)
    model.add_constraints(x >= need, name="need", mask=mask, freeze=freeze)
    assert blamed(model) == {("constraint", "need[c]"), ("bound", "x[c]")}


@pytest.mark.usefixtures("recent")
def test_a_fixing_is_one_member_and_moves_as_a_whole(model, sites):
    x = model.add_variables(0, 9, coords=[sites], name="x")
    model.add_constraints(x.sel(site="b") >= 4, name="need")
    model.add_objective(x.sum())
    x.fix(2)
    assert blamed(model) == {("constraint", "need"), ("fixed", "x[b]")}
    with iisframe.find_repair(model, hard="need").applied():
        assert solve(model) == "optimal"
    assert solve(model) == "infeasible"


@pytest.mark.parametrize(("level", "other", "holds"), [(1, "b", 0), (2, "b", 1), (2, "c", 0)])
@pytest.mark.usefixtures("recent")
def test_special_ordered_sets(model, level, other, holds):
    import pandas as pd

    x = model.add_variables(0, 1, coords=[pd.RangeIndex(3, name="k")], name="x")
    model.add_sos_constraints(x, sos_type=level, sos_dim="k")
    model.add_constraints(x.sel(k=[0, "abc".index(other)]) >= 0.5, name="on")
    assert (("sos", f"x.sos{level}") in blamed(model)) != holds


@pytest.mark.parametrize(("least", "holds"), [(0, True), (1, False)])
@pytest.mark.usefixtures("recent")
def test_a_semi_continuous_variable_is_zero_or_within_its_bounds(model, least, holds):
    x = model.add_variables(5, 9, name="x", semi_continuous=True)
    model.add_constraints(x >= least, name="some")
    model.add_constraints(x <= 3, name="few")
    conflict = {("constraint", "some"), ("constraint", "few"), ("domain", "x")}
    assert blamed(model) == (set() if holds else conflict)
    assert holds or iisframe.find_repair(model).point.keys() == {"x"}


@pytest.mark.usefixtures("recent")
def test_an_indicator_applies_only_when_it_is_on(model):
    x, on = model.add_variables(0, 1, name="x"), model.add_variables(binary=True, name="on")
    model.add_indicator_constraints(on, 1, x >= 2, name="then")
    assert blamed(model) == set()
    model.add_constraints(on >= 1, name="must")
    assert {("constraint", "then"), ("constraint", "must"), ("bound", "x")} <= blamed(model)


def test_a_selection_is_held_hard(model, sites):
    x = model.add_variables(0, 1, coords=[sites], name="x")
    total = model.add_constraints(x.sum() >= 4, name="total")
    assert blamed(model, hard=[total, x.sel(site=["a", "c"])]) == {("bound", "x[b]")}


def test_removed_parts_and_a_solved_model(model, sites):
    gone = model.add_variables(name="gone")
    x = model.add_variables(0, 1, coords=[sites], name="x")
    model.add_constraints(gone >= 1, name="old")
    model.add_constraints(x * np.array([0, 1, 2]) + 1 >= np.array([1, 2, 2]), name="need")
    model.remove_constraints("old")
    model.remove_variables("gone")
    model.add_objective(x.sum())
    before = iisframe.find_iis(model)
    assert (before.status, solve(model)) == ("feasible", "optimal")
    assert iisframe.find_iis(model).status == before.status


@pytest.mark.usefixtures("recent")
def test_a_fixed_semi_continuous_variable_may_still_be_zero(model):
    x = model.add_variables(2, 5, name="x", semi_continuous=True)
    x.fix(3)
    model.add_constraints(x <= 1, name="few")
    assert blamed(model) == set()


@pytest.mark.usefixtures("recent")
def test_an_indicator_that_is_masked_is_refused_by_name(model, sites):
    import pandas as pd

    x = model.add_variables(0, 1, coords=[sites], name="x")
    on = model.add_variables(coords=[sites], binary=True, mask=pd.Series([1, 0, 1], sites) > 0)
    model.add_indicator_constraints(on, 1, x >= 2, name="then")
    with pytest.raises(iisframe.ModelError, match=r"then\[b\]"):
        iisframe.load(model)


def test_a_row_without_variables_that_does_not_hold_leaves_the_verdict_open(model, sites):
    x = model.add_variables(0, 1, coords=[sites], name="x")
    model.add_constraints(x * np.array([1, 0, 1]) >= 1, name="need")
    result = iisframe.find_iis(model)
    assert result.status == "unknown"
    assert "need[b] has no variables" in result.notes[0]


def test_keys_are_the_family_and_the_coordinates(model, sites):
    x = model.add_variables(0, 1, coords=[sites], name="co2")
    for week in (1, 2):
        model.add_constraints(x <= week, name=f"cap_{week}")
    model.add_constraints(x.sum() >= 1, name="total")
    labels = iisframe.load(model).labels
    assert labels.key("column", 1) == ("co2", ("b",))
    assert labels.key("row", 5) == ("cap", (2, "c"))
    numbers, names = labels.families("row", 7)
    assert [names[k] for k in numbers] == ["cap"] * 6 + ["total"]


SCRIPT = """import linopy
m = linopy.Model()
x = m.add_variables(0, 1, name="x")
for least in (0, 2):
    m.add_constraints(x >= least)
"""


def test_an_unnamed_constraint_of_a_script_is_known_by_its_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plan.py").write_text(SCRIPT)
    row, bound = iisframe.find_iis("plan.py").members
    assert (row.details.family, row.details.index) == ("plan.py:5", (2,))
    assert (row.details.location, bound.details.location) == ("plan.py:5", "plan.py:3")
