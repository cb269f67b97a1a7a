"""Calliope models, in their own parameters and coordinates."""

import pytest

import iisframe

pytestmark = pytest.mark.heavy

DAY = {"config.init.subset.timesteps": ["2005-01-01", "2005-01-01"]}


def national(**overrides):
    calliope = pytest.importorskip("calliope")
    settings = {"config.build.ensure_feasibility": False, **DAY, **overrides}
    return calliope.examples.national_scale(override_dict=settings)


@pytest.fixture(scope="module")
def thin_link():
    model = national(**{"techs.region1_to_region2.flow_cap_max": 10})
    model.build()
    return model


def test_members_have_calliopes_names(thin_link):
    members = {each.name: each for each in iisframe.find_iis(thin_link).members}
    bounds = [each for name, each in members.items() if name.startswith("flow_cap[")]
    limits = {each.details.upper_parameter.parameter.name for each in bounds}
    assert "flow_cap_max[region1_to_region2]" in limits
    assert any(name.startswith("system_balance[region2,power,2005-01-01 ") for name in members)


def test_one_input_sets_both_ends_of_a_link(thin_link):
    problem = iisframe.load(thin_link)
    data = problem.labels.data(problem)
    numbers = {data.datum(k).name: k for k in range(len(data))}
    assert "flow_cap_max[region1,ccgt]" in numbers
    wider = data.at({numbers["flow_cap_max[region1_to_region2]"]: 10_000})
    moved = (wider.col_upper != problem.col_upper).nonzero()[0].tolist()
    assert [problem.labels.key("column", j) for j in moved] == [
        ("flow_cap", (node, "region1_to_region2", "power")) for node in ("region1", "region2")
    ]
    assert iisframe.find_iis(wider).status == "feasible"


def test_a_watched_solve_is_diagnosed_once(thin_link):
    with iisframe.watch(on_diagnosis=lambda diagnosis: None) as found:
        thin_link.solve(force=True)
    assert [each.fixes[0].name for each in found] == ["flow_cap_max[region1_to_region2]"]


def test_a_model_that_is_not_built_is_refused():
    with pytest.raises(iisframe.ModelError, match=r"call its build\(\) first"):
        iisframe.load(national())
