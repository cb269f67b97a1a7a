"""What a diagnosis says of its edits, and that it claims no more than its search showed."""

import pytest

from iisframe.problem import Details, LimitParameter, Parameter
from iisframe.results.edit import Edit, Excerpt, Scope
from iisframe.results.fix import Fix
from report_samples import INF, conflict, diagnosis, problem, repair, shortage

LINE = "        p += lpSum(x[n][d][s] for s in shifts) == 1"
SENSE = Edit(
    "sense",
    "one_shift",
    "write <= for ==",
    location="plan.py:11",
    patch="--- a/plan.py\n+++ b/plan.py\n-old == 1\n+new <= 1\n",
    excerpt=Excerpt(LINE, LINE.index("=="), LINE.index("==") + 2),
)
VALUE = Edit("value", "most", "raise 5 to 7 or more", 5, 7, location="plan.py:12")


def told(**fields):
    return diagnosis(conflict(shortage(), [1]), **fields)


def words(result):
    return " ".join(str(result).split())


def marked(text):
    """The characters above the first row of carets."""
    lines = text.splitlines()
    k = next(k for k, line in enumerate(lines) if "^" in line)
    return "".join(a for a, b in zip(lines[k - 1], lines[k], strict=False) if b == "^")


def test_the_first_edit_is_shown_in_its_line():
    result = told(edits=(SENSE, VALUE), tied=1)
    text, page = str(result), result.to_html()
    assert text.startswith("plan is infeasible. The likeliest mistake is in one_shift")
    assert marked(text) == "=="
    order = [
        "plan.py:11",
        "write <= for ==",
        "--patch FILE",
        "plan.py:12: raise 5 to 7",
        "Conflict",
    ]
    assert sorted(order, key=text.index) == order
    assert all(part in page for part in ("<mark>==</mark>", "plan.py:12", "+new &lt;= 1"))


@pytest.mark.parametrize("before", [0, 60, 85, 95, 500])
@pytest.mark.parametrize("filler", ["a", "\t", "\x1b"])
def test_the_mark_stays_under_its_number_in_a_long_line(before, filler):
    line = f"x{filler * before} 4200 {'b' * 300}"
    excerpt = Excerpt(line, before + 2, before + 6)
    edit = Edit("value", "n", "long words " * 30, location="a.csv:4", excerpt=excerpt)
    text = str(told(edits=(edit,), tied=1))
    assert marked(text) == "4200"
    assert max(map(len, text.splitlines())) <= 100


def test_no_suspect_is_singled_out_among_equals():
    text = str(told(edits=(SENSE, VALUE), tied=2))
    assert "equally likely" in text.splitlines()[0]
    assert "likeliest" not in text
    assert "Less likely" not in text


def test_where_no_edit_stands_clear_none_is_called_likely():
    text = str(told(edits=(SENSE, VALUE), tied=0))
    assert "likel" not in text
    assert "raise 5 to 7" in text


def test_the_parts_of_an_edit_are_each_shown_in_their_line():
    both = Edit("together", "both", "this and that", parts=(VALUE, SENSE))
    text = str(told(edits=(both,), tied=1))
    assert "2 changes together" in text
    assert (marked(text), VALUE.text in text) == ("==", True)


def test_like_edits_share_a_line_unless_one_has_a_likely_value():
    def edit(t, likely=None):
        fix = Fix(f"cap[{t}]", 5, 7)
        return Edit("value", fix.name, f"edit of {fix.name}", 5, 7, likely, fix=fix)

    text = str(told(edits=(SENSE, edit(1), edit(2), edit(3, likely=50)), tied=1))
    assert "cap[1] or cap[2] to 7" in text
    assert "edit of cap[3]" in text


def test_signs_come_before_any_number():
    text = str(told(edits=(VALUE,), tied=1, signs=("Nothing feeds gas.",)))
    assert text.splitlines()[1] == "  Nothing feeds gas."


def test_the_claim_that_no_change_is_enough_has_the_scope_of_the_search():
    assert "No single change" not in str(told())
    text = words(told(scope=Scope(limits=3, signs_held=2, untried=4, rerun_would_help=True)))
    assert (
        "No single change that was tried is enough. Tried in the first conflict: 3 limits" in text
    )
    assert "Kept from changing sign: 2. Not tried: 4." in text
    assert "--rerun" in text
    assert "there may be one" in words(told(scope=Scope(data=3, undecided=1)))
    one_change = repair(shortage(), {"demand[17]": 760})
    assert "No single change" not in str(told(scope=Scope(limits=1), repair=one_change))


@pytest.mark.parametrize(("n", "leads"), [(5, True), (6, False)])
def test_only_a_short_repair_leads(n, leads):
    model = problem({f"cap[{t}]": (-INF, {"x": 1}, 5) for t in range(n)})
    text = str(told(repair=repair(model, {f"cap[{t}]": 6 + t for t in range(n)})))
    assert (text.index("repair") < text.index("Conflict")) == leads


def test_a_local_verdict_has_its_caveat_at_once():
    first, second = str(diagnosis(conflict(shortage(), proof="local"))).splitlines()[:2]
    assert "appears infeasible" in first
    assert "not a proof" in second


def test_a_row_needs_what_it_says_and_not_a_scaled_amount():
    rows = {
        "demand": (1123, {"carried": 1}, INF),
        "fleet": (-INF, {"trips": 1}, 4),
        "hold": (-INF, {"carried": 1, "trips": -64}, 0),
    }
    text = words(conflict(problem(rows), [1 / 64, -1, -1 / 64]))
    assert "demand needs at least 1123, but fleet allows at most 256: short by 867." in text


def test_a_sum_of_rows_at_several_scales_says_so():
    rows = {"need[1]": (4, {"x": 1}, INF), "need[2]": (4, {"y": 2}, INF)}
    rows["cap"] = (-INF, {"x": 1, "y": 1}, 5)
    assert "Once scaled to match, need[1, 2]" in words(conflict(problem(rows), [1, 0.5, -1]))


def test_a_repair_gives_a_parameter_one_value():
    cap = Details(upper_parameter=LimitParameter(Parameter("cap", 5)))
    rows = {f"limit[{t}]": (-INF, {"x": 1}, 5) for t in range(2)}
    model = problem(rows, details=dict.fromkeys(rows, cap))
    assert "set cap" not in str(repair(model, {"limit[0]": 6, "limit[1]": 7}))
    assert str(repair(model, {"limit[0]": 7, "limit[1]": 7})).count("set cap to 7") == 1


def test_rows_with_no_name_go_by_their_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plan.py").write_text("for d in days:\n    p += x[d] >= 1\n")
    rows = {f"_C{38 + d}": (1, {f"x{d}": 1}, INF) for d in range(6)}
    about = {
        name: Details("plan.py:2", ("ann", d), axes=("n", "d"), location="plan.py:2")
        for d, name in enumerate(rows)
    }
    text = str(conflict(problem(rows, details=about)))
    assert "Conflict: line 2[n=ann,d=0..5]." in text
    assert "Look at plan.py:2.\n  2 | p += x[d] >= 1" in text
    assert "_C" not in text


def test_text_fits_100_columns_whatever_the_names():
    names = ["x" * 250, "load[2030-01-01 18:00,South]", "y[" + "a b " * 60 + "]", "z" * 92]
    rows = {name: (1, dict.fromkeys(names, 1), INF) for name in names}
    result = diagnosis(conflict(problem(rows)), notes=("word " * 70,))
    for text in (str(result), result.to_text(verbose=True)):
        assert max(map(len, text.splitlines())) <= 100
        assert text.count("z" * 92) == text.count("z" * 50)
        assert text.count("load[") == text.count(names[1])
