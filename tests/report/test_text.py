from dataclasses import replace

import pytest

from iisframe.problem import (
    SOS,
    Condition,
    Details,
    Expression,
    LimitParameter,
    Member,
    Node,
    Parameter,
    Special,
    describe,
)
from iisframe.report import records
from iisframe.results import IIS, Conflicts, Cover, Diagnosis, Status
from report_samples import (
    INF,
    STATS,
    conflict,
    crossing,
    diagnosis,
    problem,
    repair,
    reservoir,
    shortage,
)


def test_a_shortage_ends_in_the_plain_contradiction():
    text = str(conflict(shortage(), [1]))
    assert "make[coal,17] + make[gas,17] >= 780" in text
    assert "make[gas,17] <= 360" in text
    assert "demand[17] needs at least 780, but the bounds allow at most 760: short by 20." in text
    assert "Conflict: demand[17] and the upper bounds of make[{coal, gas},17]." in text


def test_inner_variables_cancel_in_the_sum():
    rows = {f"pass[{t}]": (0, {f"x[{t}]": 1, f"x[{t + 1}]": -1}, 0) for t in range(22)}
    rows["deliver"] = (780, {"x[22]": 1}, INF)
    text = str(conflict(problem(rows, {"x[0]": (-INF, 760)}), [1] * 23))
    assert "Add up pass[0..21] and deliver. 22 variables cancel" in text
    assert "  x[0] >= 780\n" in text


def test_a_negative_sum_is_turned_round():
    rows = {"a": (-INF, {"x": 2, "z": 1}, 4), "b": (-INF, {"y": 1, "z": -1}, 6)}
    text = str(conflict(problem(rows, {"x": (3, INF), "y": (6, INF)}), [-1, -1]))
    assert "2*x + y <= 10" in text
    assert "a and b allow at most 10, but the bounds need at least 12: short by 2." in text


def test_capacities_written_as_rows_keep_their_totals():
    rows = {
        "need[a]": (400, {"x[p,a]": 1, "x[q,a]": 1}, INF),
        "need[b]": (380, {"x[p,b]": 1, "x[q,b]": 1}, INF),
        "cap[p]": (-INF, {"x[p,a]": 1, "x[p,b]": 1}, 400),
        "cap[q]": (-INF, {"x[q,a]": 1, "x[q,b]": 1}, 360),
    }
    text = str(conflict(problem(rows), [1, 1, -1, -1]))
    assert "need[a, b] need at least 780, but cap[p, q] allow at most 760: short by 20." in text


def test_a_balance_that_only_passes_the_amount_along_is_not_said_to_need_it():
    rows = {
        "deliver": (90, {"out": 1}, INF),
        "flow": (0, {"in": 1, "out": -1}, 0),
        "handle": (-INF, {"in": 1}, 40),
    }
    text = str(conflict(problem(rows), [1, 1, -1]))
    assert "deliver needs at least 90, but handle allows at most 40: short by 50." in text


def test_numbered_rows_are_set_against_each_other():
    rows = {"44": (192, {"x": 1}, INF), "221": (-INF, {"x": 1, "y": 1}, 55)}
    text = str(conflict(problem(rows, {"y": (0, INF)}), [1, -1]))
    assert "Row 44 needs at least 192, but row 221 and the bound allow at most 55" in text


def test_one_line_of_each_family_is_pointed_at():
    rows = {name: (1, {"x": 1}, INF) for name in ("need[1]", "need[2]", "R7", "R8")}
    details = {name: Details(location=f"m.lp:{k}") for k, name in enumerate(rows, 4)}
    text = str(diagnosis(conflict(problem(rows, details=details))))
    assert "Look at m.lp:4 (need[1]), line 6 (R7) and line 7 (R8)." in text


def test_multipliers_are_shown_where_they_matter():
    rows = {"a": (3, {"x": 1}, INF), "b": (-INF, {"x": 4}, 8)}
    text = str(conflict(problem(rows), [1, -0.25]))
    assert "4*x <= 8   (times -0.25)" in text
    assert "a needs at least 3, but b allows at most 2: short by 1." in text


def test_a_row_with_no_variable():
    text = str(conflict(problem({"empty": (1, {}, INF)}), [1]))
    assert "0 >= 1" in text
    assert "no variable is left in it" in text


def test_limits_crossed_in_the_last_digit_are_told_apart():
    model = problem({"r": (0.1 + 0.2, {"x": 1}, 0.3)})
    text = str(conflict(model, certificate=crossing(0.1 + 0.2, 0.3)))
    assert "0.30000000000000004 <= x <= 0.3" in text.splitlines()[-1][-31:]
    assert "r must be at least 0.30000000000000004 and at most 0.3:" in text


@pytest.mark.parametrize(
    ("bounds", "value", "limits", "reason"),
    [
        ((-INF, 5), 7, (7, 5), "x is fixed at 7, but its bound allows at most 5: over by 2."),
        ((9, INF), 7, (9, 7), "x is fixed at 7, but its bound needs at least 9: short by 2."),
    ],
)
def test_a_fixing_outside_its_bounds(bounds, value, limits, reason):
    model = problem({}, {"x": bounds}, fixed=value)
    assert reason in str(conflict(model, certificate=crossing(*limits)))


def test_a_bound_says_where_it_comes_from():
    cap = Parameter("cap[gas]", 360, "MW  installed")
    details = {
        "make[coal,17]": Details(domain="PercentFraction"),
        "make[gas,17]": Details(parameters=(cap,), upper_parameter=LimitParameter(cap)),
    }
    text = str(conflict(shortage(details=details), [1]))
    assert "<= 400   (from the domain PercentFraction)" in text
    assert "<= 360   (from cap[gas])" in text
    assert "cap[gas] = 360  MW installed" in text


def test_rules_are_located_from_the_working_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    details = {"demand[17]": Details(doc="Meet the load", location=f"{tmp_path / 'plan.py'}:42")}
    text = str(diagnosis(conflict(shortage(details=details), [1])))
    assert "Look at plan.py:42 (demand)." in text
    assert "demand  Meet the load" in text


def test_a_marginal_conflict_shows_every_digit_and_the_tiny_coefficient():
    rows = {"demand": (51000, {"a": 1, "b": 1e-10}, INF)}
    model = problem(rows, {"a": (-INF, 50999.99999), "b": (-INF, 0)})
    text = str(conflict(model, [1], marginal=True))
    assert "at least 51000, but the bounds allow at most 50999.99999: short by 0.00001." in text
    assert "level of rounding" in text
    assert "b has the tiny coefficient 1e-10 in demand" in text


def test_integer_conflicts_get_a_sentence():
    text = str(conflict(problem({"odd": (1, {"x": 2, "y": -2}, 1)}, integer=True)))
    assert "2*x - 2*y == 1" in text
    assert "cannot be met with whole numbers for x, y" in text
    assert "rests on the solver's verdicts" in text


def test_nonlinear_rows_keep_their_brackets():
    x, y = Node("column", value=0), Node("column", value=1)
    steps = [Node("sum", (0, 1)), Node("constant", value=2), Node("power", (2, 3))]
    steps += [Node("product", (0, 1)), Node("divide", (4, 5)), Node("negate", (2,))]
    steps += [Node("exp", (7,)), Node("sum", (6, 8, 7))]
    curve = {0: Expression((x, y, *steps))}
    model = problem({"c": (-INF, {"x": -3}, -1)}, {"y": (0, INF)}, nonlinear=curve)
    text = str(conflict(model, proof="local"))
    assert "(x + y)**2/(x*y) + exp(-(x + y)) - (x + y) - 3*x <= -1" in text
    assert "the nonlinear c" in text
    assert "not a proof" in text


def test_conditions_and_sets_are_written_out():
    model = problem(
        {"r": (2, {"x": 1, "y": 1}, INF)},
        {"b": (0, INF)},
        conditions={0: Condition(2, False)},
        specials=[Special("sos", sets=(SOS(1, (0, 1)),))],
        special_names=["pick"],
    )
    text = str(conflict(model))
    assert "if b == 0: x + y >= 2" in text
    assert "at most one of x, y is nonzero" in text
    assert "Every choice left open by pick" in text


def test_long_conflicts_fold_and_verbose_has_everything():
    result = reservoir(30)
    text, verbose = str(result), result.to_text(verbose=True)
    assert "storage[0..29]   30 rows" in text
    assert "spill[0..29] >= 0" in text
    assert len(text.splitlines()) < 25
    assert "--verbose" in text
    assert all(f"storage[{t}] " in verbose and f"spill[{t}] >= 0" in verbose for t in range(30))
    assert "..." not in verbose


def test_the_text_does_not_grow_with_the_conflict():
    text = str(reservoir(5_000))
    assert "5,000 constraints and 5,002 bounds" in text
    assert len(text) < 1000


def test_names_are_only_ever_text():
    name = "a\x1b[31m\n\u202e[bold]<script>"
    result = conflict(problem({name: (1, {name: 1}, INF)}, {name: (-INF, 0)}, title=name), [1])
    for text in (str(result), result.to_text(verbose=True), str(diagnosis(result))):
        assert r"a\x1b[31m\n\u202e[bold]<script>" in text
        assert text.replace("\n", "").isprintable()


def test_doubt_is_never_hidden():
    marks = {"demand[17]": {"dubious": True}, "make[gas,17]": {"guard": True}}
    stats = replace(STATS, stopped="time_limit")
    text = str(conflict(shortage(), marks=marks, irreducible=False, stats=stats, notes=("Hm.",)))
    for words in ("time limit", "Not shown to be irreducible", "may not be needed", "Hm."):
        assert words in text
    assert "only keeps a function defined" in text
    assert "Drop any one" not in text


def test_hard_members_assumptions_and_groups():
    model = shortage()
    row, *bounds = describe(model, model.members)
    result = conflict(
        model,
        [1],
        members=(Member("group", "plants", parts=tuple(bounds)),),
        hard_members=(row,),
        assumptions=(Member("fixed", "rate", "both", lower=2, upper=2),),
    )
    text = str(result)
    assert "Group plants: 2 bounds" in text
    assert "Hard, so never blamed\n    demand[17]" in text
    assert "Conflict: plants (hard: demand[17])." in str(diagnosis(result))
    assert "rate = 2" in text
    assert "short by 20" in text
    assert [(r["group"], r["hard"]) for r in records(result)] == [
        ("plants", False),
        ("plants", False),
        (None, True),
    ]
    assert "conflict among themselves" in str(conflict(model, [1], hard_conflict=True))


def test_records_are_flat():
    first, *others = records(conflict(shortage(), [1]))
    assert first["algebra"] == "make[coal,17] + make[gas,17] >= 780"
    assert (first["family"], first["lower"], first["upper"]) == ("demand", 780, None)
    assert first["multiplier"] == 1
    assert all(record.keys() == first.keys() for record in others)


@pytest.mark.parametrize("kind", [IIS, Conflicts, Cover, Diagnosis])
def test_feasible_and_unknown_are_said_plainly(kind):
    def text(status):
        return str(kind(status=status, stats=STATS, problem=shortage(title="")))

    assert text(Status.FEASIBLE) == "The model is feasible: all its constraints can hold at once."
    assert "could not be shown to be feasible or infeasible" in text(Status.UNKNOWN)


def test_an_unbounded_model_names_what_runs_away():
    fields = {"unbounded": True, "runaway": {"sell": 1.0, "stock": -0.5}}
    text = str(Diagnosis(status=Status.FEASIBLE, stats=STATS, problem=shortage(), **fields))
    assert "feasible, but its objective is unbounded" in text
    assert "sell rises by 1 and stock falls by 0.5" in text


def test_a_repair_names_the_parameter_to_set():
    size = LimitParameter(Parameter("size[plant2]", 400))
    share = LimitParameter(Parameter("reserve", 10), slope=-3)
    rows = {"capacity[plant2]": (-INF, {"x": 1}, 400), "spare": (-INF, {"y": 1}, 70)}
    details = {
        "capacity[plant2]": Details(upper_parameter=size),
        "spare": Details(upper_parameter=share),
    }
    text = str(repair(problem(rows, details=details), {"capacity[plant2]": 455, "spare": 71}))
    assert "the upper limit of capacity[plant2] from 400 to 455: set size[plant2] to 455" in text
    assert "raise the upper limit of spare from 70 to 71: set reserve to 9.66666 (now 10)" in text


def test_a_long_repair_folds_and_admits_what_it_leaves_out():
    model = problem({f"cap[{t}]": (-INF, {"x": 1}, 5) for t in range(40)})
    alike = repair(model, {f"cap[{t}]": 6 for t in range(40)}, optimal=False)
    assert "raise the upper limits of cap[0..39] from 5 to 6" in str(alike)
    assert "not shown to be the smallest" in str(alike)
    varied = repair(model, {f"cap[{t}]": 6 + t for t in range(40)})
    assert "and 20 more changes: cap[0..19]" in str(varied)
    assert varied.to_text(verbose=True).count("raise the upper limit") == 40


def test_a_stopped_search_does_not_say_that_there_is_no_repair():
    stopped = repair(shortage(), {}, cost=None, stats=replace(STATS, stopped="interrupted"))
    assert "No repair was found before the search stopped." in str(stopped)


def test_a_cover_says_how_good_it_is():
    model = shortage()
    members = describe(model, model.members)[:2]
    cover = Cover(
        status=Status.INFEASIBLE, stats=STATS, problem=model, members=members, cost=2, lower_bound=1
    )
    assert "Drop 1 constraint and 1 bound to make it feasible." in str(cover)
    assert "A smaller set may exist" in str(cover)
    assert "No smaller set will do" in str(replace(cover, optimal=True))


def test_many_conflicts_still_fit_the_first_screen():
    model = shortage()
    one = conflict(model, [1], marks={"demand[17]": {"sufficient": True}})
    assert "Prime suspect (removing it alone is enough): demand[17]." in str(diagnosis(one))
    many = diagnosis(*[one] * 30, exhausted=False, repair=repair(model, {"demand[17]": 760}))
    screen = "\n".join(str(many).splitlines()[:25])
    assert "1 conflict that repeats, and there may be more" in screen
    assert "short by 20" in screen
    assert "from 780 to 760" in screen
