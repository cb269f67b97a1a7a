"""Each example and generated model is infeasible through its planted mistake, and only so."""

import runpy

import pytest

from iisframe import diagnose, find_conflicts, find_iis
from pyomo_support import ROOT, example, names, solves

GAS_HOURS = [18, 19, 20]
MISTAKES = {  # the members that hold the mistake, and the right values of the Params
    "dispatch": (
        {f"capacity[gas,{t}]" for t in GAS_HOURS},
        {f"available[gas,{t}]": 60 if t in GAS_HOURS else 0 for t in [2, 3, 4, *GAS_HOURS]},
    ),
    "supply_network": (
        {"delivery[York]", "handling[Bristol]"},
        {"orders[York]": 120, "throughput[Bristol]": 280},
    ),
    "scheduling": ({"deadline[brochures]"}, {"due[brochures]": 7}),
    "process": ({"lining"}, {"max_temperature": 368}),
    "disjunctive": ({"grid"}, {"connection": 4.5}),
}


@pytest.mark.parametrize("name", ["dispatch", "scheduling", "process", "disjunctive"])
def test_the_iis_contains_the_mistake(name):
    iis = find_iis(example(name))
    assert iis.irreducible
    assert MISTAKES[name][0] <= names(iis)


def test_two_mistakes_are_two_conflicts():
    model, mistakes = example("supply_network"), MISTAKES["supply_network"][0]
    assert names(find_iis(model)) & mistakes
    found = [sorted(names(iis) & mistakes) for iis in find_conflicts(model)]
    assert sorted(found) == [["delivery[York]"], ["handling[Bristol]"]]


@pytest.mark.parametrize("name", MISTAKES)
def test_correcting_the_mistake_makes_it_feasible(name):
    model = example(name)
    for parameter, value in MISTAKES[name][1].items():
        model.find_component(parameter).set_value(value)
    assert find_iis(model).status == "feasible"


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("dispatch", ["available[gas,18..20] = 0", "short by 15"]),
        (
            "supply_network",
            ["orders[York] to 450 (now 1200", "short by 750", "throughput[Bristol] to 200 (now 40"],
        ),
        ("scheduling", ["due[brochures] to 4.5 or more (now 3)"]),
        ("process", ["lining", "max_temperature = 328"]),
        ("disjunctive", ["grid", "connection to 4.5 (now 0.45)"]),
    ],
)
def test_the_first_screen_of_the_diagnosis_names_the_mistake(name, words):
    screen = "\n".join(str(diagnose(example(name), time_limit=3)).splitlines()[:25])
    assert [word for word in words if word not in screen] == []


@pytest.mark.parametrize("name", ["dispatch", "supply_network", "unit_commitment"])
def test_generated_models(name):
    generate = runpy.run_path(str(ROOT / "benchmarks" / "generators.py"))[name]
    assert solves(generate(1000, planted=False))
    model = generate(2500)
    assert model.nconstraints() == pytest.approx(2500, rel=0.05)
    iis = find_iis(model)
    assert iis.irreducible
    assert sum(member.kind == "constraint" for member in iis.members) < 60
