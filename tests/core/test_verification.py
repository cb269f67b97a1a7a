"""`verify` refuses a stored result once any number that it states is altered."""

import json

import pyomo.environ as pyo
import pytest

import iisframe


def workshop():
    m = pyo.ConcreteModel()
    m.stock = pyo.Param(initialize=100, mutable=True)
    m.chairs, m.tables = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.timber = pyo.Constraint(expr=2 * m.chairs + 5 * m.tables <= m.stock)
    m.order = pyo.Constraint(expr=m.tables >= 30)
    m.spare = pyo.Constraint(expr=m.chairs <= 99)
    return m


def stored(result):
    return json.loads(json.dumps(result.to_dict()))


def refusal(model, saved):
    check = iisframe.verify(model, saved)
    assert check.holds is False, check.reason
    return check.reason


SPARE = {"kind": "constraint", "name": "spare", "side": "upper"}


@pytest.mark.parametrize(
    ("alter", "words"),
    [
        (lambda r: r.update(gap=r["gap"] * 1.01), "the gap is 10.0"),
        (lambda r: r.update(gap=1, certificate=None), "the gap is 10.0"),
        (lambda r: r["members"][0].update(upper=101), "limit of the constraint timber is 100.0"),
        (lambda r: r["members"][2].update(lower=1), "limit of the bound chairs is 0.0"),
        (lambda r: r["members"].append(SPARE | {"guard": True}), "spare is not needed"),
        (lambda r: r["members"][0].update(sufficient=False), "timber is enough"),
    ],
)
def test_an_altered_conflict_is_refused(alter, words):
    saved = stored(iisframe.find_iis(m := workshop(), suspects=True))
    assert iisframe.verify(m, saved).holds
    alter(saved)
    assert words in refusal(m, saved)


def test_a_conflict_that_is_not_the_shortest_may_not_say_so():
    saved = stored(iisframe.find_iis(m := workshop()))
    assert saved["minimum"]
    m.tables.setub(25)
    assert "fewer rows" in refusal(m, saved)


def test_a_guard_must_keep_a_function_defined():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0.5, 9)), pyo.Var()
    m.low = pyo.Constraint(expr=pyo.log(m.x) + m.y <= 1)
    m.high = pyo.Constraint(expr=pyo.log(m.x) + m.y >= 2)
    saved = stored(iisframe.find_iis(m))
    assert [member["side"] for member in saved["members"] if member.get("guard")] == ["lower"]
    assert iisframe.verify(m, saved).holds
    saved["members"].append({"kind": "bound", "name": "x", "side": "upper", "guard": True})
    assert "not needed" in refusal(m, saved)


def first(saved, kind):
    return next(edit for edit in saved["edits"] if edit["kind"] == kind)


def change_fix(saved, **values):
    """Alter the fix of `stock` wherever it is stated, so that the result agrees with itself."""
    (edit,) = (edit for edit in saved["edits"] if edit["name"] == "stock")
    (fix,) = (fix for fix in saved["fixes"] if fix["name"] == "stock")
    for record in edit, edit["fix"], fix:
        record.update(values)
    edit["text"] = f"set stock to {edit['new']}"


@pytest.mark.parametrize(
    ("alter", "words"),
    [
        (lambda r: change_fix(r, new=149), "changing stock leaves the model infeasible"),
        (lambda r: change_fix(r, new=160), "160 is called the nearest stock"),
        (lambda r: change_fix(r, old=99), "does not have the value"),
        (lambda r: change_fix(r, likely=10), "changing stock to 10 leaves"),
        (lambda r: r["fixes"][0].update(new=r["fixes"][0]["old"]), "leaves the model infeasible"),
        (lambda r: first(r, "value").update(new=120), "does not agree with its fix"),
        (lambda r: first(r, "value").update(text="set it to 120"), "does not agree with its fix"),
        (lambda r: first(r, "sense").update(new=120), "and yet states a value"),
        (lambda r: r["edits"].append({"kind": "remove", "name": "spare"}), "edit of spare leaves"),
    ],
)
def test_an_altered_edit_is_refused(alter, words):
    saved = stored(iisframe.diagnose(m := workshop()))
    assert "each edit works" in iisframe.verify(m, saved).reason
    alter(saved)
    assert words in refusal(m, saved)


def test_an_edit_to_a_number_that_cannot_be_traced_is_undecided():
    saved = stored(iisframe.diagnose(m := workshop()))
    change_fix(saved, name="stock.csv, line 2")
    assert iisframe.verify(m, saved).holds is None


def with_repair(model):
    """A diagnosis that holds nothing but a conflict and a repair."""
    conflict, repair = iisframe.find_iis(model), iisframe.find_repair(model)
    return {"result": "diagnosis", "conflicts": [stored(conflict)], "repair": stored(repair)}


@pytest.mark.parametrize(
    ("alter", "words"),
    [
        (lambda r: r["point"].update(tables=r["point"]["tables"] + 1), "point violates"),
        (lambda r: r["point"].pop("chairs"), "no finite value for chairs"),
        (lambda r: r["point"].update(stools=1), "which the model lacks"),
        (lambda r: r["changes"][0].update(new=r["changes"][0]["old"]), "point violates"),
        (lambda r: r["changes"][0].update(old=7), "the result says 7"),
        (lambda r: r.update(changes=[], point=None), "leaves the model infeasible"),
    ],
)
def test_an_altered_repair_is_refused(alter, words):
    saved = with_repair(m := workshop())
    assert "the repair works; not rechecked: optimal." in iisframe.verify(m, saved).reason
    alter(saved["repair"])
    assert words in refusal(m, saved)


def test_a_result_is_for_the_model_without_the_removed_members():
    m = workshop()
    m.none = pyo.Constraint(expr=m.tables <= 0)
    check = iisframe.verify(m, iisframe.find_iis(m, guide={"remove": "none"}, suspects=True))
    assert check.holds
    assert "without the removed members" in check.reason


def test_an_altered_point_is_refused():
    m = workshop()
    m.order.deactivate()
    saved = stored(iisframe.find_point(m))
    assert iisframe.verify(m, saved).holds
    saved["point"]["tables"] = 21
    assert "violates the constraint timber" in refusal(m, saved)


def test_the_answer_to_a_wish_is_not_passed_unchecked():
    m = workshop()
    m.order.deactivate()
    for wish in "tables >= 10", "tables >= 30":
        assert iisframe.verify(m, iisframe.why_not(m, wish)).holds is None
