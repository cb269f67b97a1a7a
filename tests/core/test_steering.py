"""Hard members, guide codes, weights, groups and priorities."""

from functools import partial

import pyomo.environ as pyo
import pytest

import iisframe
from iisframe import filters
from systems import INF, names, system

# `need` conflicts with `a` and with `b`, each on its own.
TWO_WAYS = system({"need": (5, [1, 1], INF), "a": (-INF, [1, 1], 3), "b": (-INF, [2, 2], 8)})


@pytest.mark.parametrize("method", ["auto", "fast", "deletion", "additive", "quickxplain"])
@pytest.mark.parametrize(("spared", "blamed"), ["ab", "ba"])
def test_guidance_chooses_between_conflicts(method, spared, blamed):
    for keywords in (
        {"guide": {"remove": spared}},
        {"guide": {"encourage": spared}},
        {"guide": {"discourage": blamed}},
        {"weights": {spared: 10}},
    ):
        iis = iisframe.find_iis(TWO_WAYS, method=method, **keywords)
        assert names(iis.members) == [blamed, "need"], keywords


def test_any_order_of_deletion():
    iis = iisframe.find_iis(TWO_WAYS, method=[partial(filters.deletion, order=["a"])])
    assert names(iis.members) == ["b", "need"]


def test_a_kept_member_is_hard():
    iis = iisframe.find_iis(TWO_WAYS, guide={"keep": ["a", "b"]})
    assert names(iis.members) == ["need"]
    assert len(iis.hard_members) == 1


def test_removing_the_conflict_is_said():
    iis = iisframe.find_iis(TWO_WAYS, guide={"remove": "need"})
    assert iis.status == "feasible"
    assert "removed" in iis.notes[0]


def test_hard_members_that_conflict_are_shown():
    iis = iisframe.find_iis(TWO_WAYS, hard=["need", "b"])
    assert iis.hard_conflict
    assert names(iis.members) == ["b", "need"]
    assert iisframe.find_cover(TWO_WAYS, hard=["need", "b"]).cost is None
    assert iisframe.find_repair(TWO_WAYS, hard=["need", "b"]).cost is None


def test_row_and_column_priority():
    rows = {"need": (5, [1, 1], INF), "x": (-INF, [1, 0], 1), "y": (-INF, [0, 1], 1)}
    problem = system(rows, upper=2)
    assert names(iisframe.find_iis(problem).members) == ["need", "x0", "x1"]
    assert names(iisframe.find_iis(problem, priority="columns").members) == ["need", "x", "y"]


def test_the_light_check_makes_no_solve_and_claims_nothing_else():
    found = iisframe.find_iis(system({"need": (5, [1, 1], INF)}, upper=2), method="light")
    missed = iisframe.find_iis(TWO_WAYS, method="light")
    assert (found.proof, found.stats.solves) == ("exact", 0)
    assert (missed.status, missed.stats.solves) == ("unknown", 0)


@pytest.fixture
def model():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3))
    m.supply = pyo.Block()
    m.supply.cap = pyo.Constraint(range(3), rule=lambda _, i: m.x[i] <= 1)
    m.spare = pyo.Constraint(range(3), rule=lambda _, i: m.x[i] >= -9)
    m.demand = pyo.Constraint(expr=m.x[0] + m.x[1] >= 3)
    return m


def test_families_conflict_before_rows_do(model):
    iis = iisframe.find_iis(model, groups="families")
    assert {member.name: names(member.parts) for member in iis.members} == {
        "supply.cap": ["supply.cap[0]", "supply.cap[1]"],
        "demand": ["demand"],
    }
    assert iis.irreducible


def test_a_block_is_one_member_of_every_analysis(model):
    keywords = {"groups": [model.supply], "hard": model.demand}
    assert names(iisframe.find_iis(model, **keywords).members) == ["supply"]
    assert names(iisframe.find_cover(model, **keywords).members) == ["supply"]
    for mode in ("disjoint", "clusters", "all"):
        (iis,) = iisframe.find_conflicts(model, mode=mode, **keywords)
        assert names(iis.members) == ["supply"]
    assert iisframe.find_repair(model, **keywords).cost == pytest.approx(1)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"hard": "ned"}, "matches nothing.*'need'"),
        ({"hard": "@bound"}, "'@bounds'"),
        ({"hard": 3}, "not a part of the model"),
        ({"method": "quikxplain"}, "'quickxplain'"),
        ({"method": [3]}, "list of filters"),
        ({"weights": {"a": 0}}, "positive"),
        ({"guide": {"encorage": "a"}}, "'encourage'"),
        ({"groups": {"g": "a", "h": ["a", "b"]}}, "overlap"),
        ({"timelimit": 3}, "'time_limit'"),
        ({"time_limit": -1}, "time_limit must be"),
        ({"options": {"hihgs": {"threads": 1}}}, "'highs'"),
        ({"options": {"no_such_option": 1}}, "no_such_option"),
        ({"seed": -1}, "seed must be"),
        ({"progress": True}, "must be a function"),
    ],
)
def test_a_wrong_argument_is_named(keywords, words):
    with pytest.raises(iisframe.UsageError, match=words):
        iisframe.find_iis(TWO_WAYS, **keywords)


def test_a_wrong_setting_names_where_it_came_from(monkeypatch):
    monkeypatch.setenv("IISFRAME_ORACLE", "hihgs")
    with pytest.raises(iisframe.UsageError, match=r"IISFRAME_ORACLE: .*'highs'"):
        iisframe.find_iis(TWO_WAYS)


def test_a_hard_datum_is_not_offered_as_a_fix():
    def families(**keywords):
        fixes = iisframe.diagnose("docs/examples/dispatch.py", **keywords).fixes
        return {fix.name.partition("[")[0] for fix in fixes}

    assert families(hard=["demand", "battery_*"]) == families() - {"demand", "battery_size"}
