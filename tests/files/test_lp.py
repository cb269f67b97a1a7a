import math

import pytest

import iisframe
from iisframe.errors import ModelError
from iisframe.problem import SOS, Condition

INF = math.inf


def model(body):
    """The body starts on line 4."""
    return f"Minimize\n obj: x\nSubject To\n{body}\nEnd\n"


@pytest.mark.parametrize(
    ("text", "row"),
    [
        ("c: x + y + 2 >= 3", (1, {"x": 1, "y": 1}, INF)),
        ("c: 0.1 + x + 0.2 <= 0.3", (-INF, {"x": 1}, 0)),
        ("c: 3 <= x + y <= 5", (3, {"x": 1, "y": 1}, 5)),
        ("c: 5 >= 2 x - 1 >= -3", (-2, {"x": 2}, 6)),
        ("c: -inf <= x <= 5", (-INF, {"x": 1}, 5)),
        ("c: 3 <= x + y", (3, {"x": 1, "y": 1}, INF)),
        ("c:2x-.5y+1e1z=<-4", (-INF, {"x": 2, "y": -0.5, "z": 10}, -4)),
        ("c : 2 * x - - y => + 4", (4, {"x": 2, "y": 1}, INF)),
        ("c:\n+2 x\n-1\ny\n==\n4", (4, {"x": 2, "y": -1}, 4)),
        ("c: 0.1 x + 0.2 x - 0.3 x + y > 1", (1, {"y": 1}, INF)),
        ("c: >= 1", (1, {}, INF)),
        ("c: 0 >= 1", (1, {}, INF)),
        ("c: x <= 1e30 \\ a note", (-INF, {"x": 1}, INF)),
        ("c: x \u2212 y \u2264 \u22121", (-INF, {"x": 1, "y": -1}, -1)),
        ("c: y[a-b,-1]+y(1,2) = 1", (1, {"y[a-b,-1]": 1, "y(1,2)": 1}, 1)),
        ("c: y[12:00] + a.b#c = 1", (1, {"y[12:00]": 1, "a.b#c": 1}, 1)),
        ("c: inflow + e1 + nanny = 1", (1, {"inflow": 1, "e1": 1, "nanny": 1}, 1)),
        ("c: x +\n bin + \n max >= 1", (1, {"x": 1, "bin": 1, "max": 1}, INF)),
    ],
)
def test_rows(text, row, load, view):
    assert view(load("m.lp", model(text)))[0] == {"c": row}


def test_unnamed_rows_are_numbered_around_the_names_in_use(load, view):
    rows, _ = view(load("m.lp", model("0 >= 2\n x >= 1\n R1: x >= 3\n -x >= 4\n 7-a: x >= 5")))
    assert {name: row[0] for name, row in rows.items()} == {
        "R0": 2,
        "R1_": 1,
        "R1": 3,
        "R3": 4,
        "7-a": 5,
    }


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("Bounds\n x FREE", (-INF, INF, False)),
        ("Bounds\n -Infinity <= x <= +inf", (-INF, INF, False)),
        ("Bounds\n -1e30 <= x\n x <= 4", (-INF, 4, False)),
        ("bound\n 4 >= x >= 2", (2, 4, False)),
        ("Bounds\n x = 3", (3, 3, False)),
        ("Bounds\n x <= -1", (0, -1, False)),
        ("Generals\n x", (0, INF, True)),
        ("int x", (0, INF, True)),
        ("Binaries\n x", (0, 1, True)),
        ("Bin\n x\nBounds\n 1 <= x <= 5", (1, 1, True)),
    ],
)
def test_columns(text, column, load, view):
    assert view(load("m.lp", model(text)))[1]["x"] == column


def test_variables_named_like_keywords(load, view):
    body = " c: bin + end + gen + y >= 1\nbounds\n bin <= 4\n gen free\ngeneral\n bin\n end\n y"
    columns = view(load("m.lp", model(body)))[1]
    assert [columns[name] for name in ("bin", "end", "gen", "y")] == [
        (0, 4, True),
        (0, INF, True),
        (-INF, INF, False),
        (0, INF, True),
    ]


@pytest.mark.parametrize("heading", ["Subject To", "s.t.", "ST", "such that", "subject to:"])
def test_objective(heading, load):
    problem = load("m.lp", f"MAXIMISE 2 x - y + 7\n{heading}\n x <= 1\nend")
    costs, constant, maximise = problem.objective
    assert (costs.tolist(), constant, maximise, problem.n_rows) == ([2, -1], 7, True, 1)


GUROBI = """\\ Model plan
\\ LP format - for model browsing. Use MPS format to capture full model detail.
Minimize
  x[0] + [ 2 x[0] ^2 ] / 2
Subject To
 link[a,1]: x[0] + x[1]
   - y >= 1
 ball: y + [ x[0] ^2 + 3 x[0] * x[1] ] <= 4
Lazy Constraints
 late: y <= 9
Bounds
 -infinity <= x[1] <= 3
 2 <= y <= 8
Binaries
 b
Semi-continuous
 y
SOS
 s0: S2 :: x[1]:2 x[0]:1
   y:3
 s1: S1 :: b:1 y:2
General Constraints
 GC0: b = 0 -> x[0] <= 0
End
"""


def test_the_constructs_of_gurobi(load):
    problem = load("m.ilp", GUROBI)
    assert problem.objective is None
    assert problem.nonlinear[1].evaluate([2, 5, 0, 0]) == 4 + 30
    assert problem.row_upper[2] == 9
    assert problem.conditions[3] == Condition(3, False)
    assert problem.sos == (SOS(2, (0, 1, 2)), SOS(1, (3, 2)))
    assert [special.kind for special in problem.specials] == ["sos", "sos", "domain"]
    assert problem.labels.details("special", 2, "domain", None).text == "y = 0 or y >= 2"


CPLEX = """\\ENCODING=ISO-8859-1
\\Problem name: plan

Minimize
 obj1:
Subject To
 c1#0: x#0 - Rgc1#0  = 2
 q1:   [ x#0 ^2 - x#0 *y ] >= -1
 i1:   b = 1 -> x#0 + y  = 0
User Cuts
 u1: x#0 <= 100
Bounds
      y Free
 0 <= b <= 1
 0 <= Rgc1#0 <= 3
Binaries
 b
End
"""


def test_the_constructs_of_cplex(load, view):
    problem = load("m.lp", CPLEX)
    assert view(problem)[0] == {
        "c1#0": (2, {"x#0": 1, "Rgc1#0": -1}, 2),
        "q1": (-1, {}, INF),
        "i1": (0, {"x#0": 1, "y": 1}, 0),
    }
    assert problem.nonlinear[1].evaluate([3, 0, 5]) == 9 - 15
    assert problem.conditions == {2: Condition(3, True)}


@pytest.mark.parametrize("name", ["x[1,a]", "x(1,a)", "x(1_a)", "x_(1,_'a')"])
def test_family_and_index(name, load):
    labels = load("m.lp", model(f"{name}: x >= 1")).labels
    details = labels.details("row", 0, "constraint", "lower")
    assert (details.family, details.index, details.location) == ("x", (1, "a"), "m.lp:4")
    assert labels.family("row", 0) == "x"


def test_a_sum_of_100_000_terms_on_one_line(load):
    terms = " + ".join(f"2 y{k}" for k in range(100_000))
    assert load("m.lp", model(f"c: {terms} <= 1")).matrix.sum() == 200_000


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no model"),
        ("\\ only a comment\n", "holds no model"),
        ("lorem ipsum\n", "line 1: expected Minimize"),
        ("max: 3 x;\nc: x <= 1;\n", "line 2: the file ends without End"),
        (model("c: x >= 10")[:-6], "line 4: the file ends without End"),
        (model("c: x >= 1") + "d: x <= 0\n", "line 6: 'd: x <= 0' comes after End"),
        ("min\n x\n c: x >= 1\nend", "line 3: expected .* Subject To"),
        (model("c: x >= 1\nc: x <= 0"), "line 5: row 'c' is already defined on line 4"),
        (model("c: x >= y"), "line 4: expected a number .* not 'y'"),
        (model("c: x >= 2 y\n + z >= 1"), "line 4: expected a new line"),
        (model("c: x >= 1,5"), "line 4: expected a new line"),
        (model("c: 1,5x >= 1"), "line 4: expected .* not ','"),
        (model("c: x y >= 1"), "line 4: expected .* not 'y'"),
        (model("c: x + >= 1"), "line 4: expected a variable"),
        (model("c: x + y"), "line 4: .* the section ends"),
        (model("c: 2 (x + y) >= 1"), r"line 4: expected .* not '\('"),
        (model("c: x * y >= 1"), "line 4: .* a product inside"),
        (model("c: [ x ^ 3 ] >= 1"), "line 4: expected 2"),
        (model("c: 1 <= x >= 0"), "line 4: the two comparisons"),
        (model("c: nan x >= 1"), "line 4: 'nan' cannot be"),
        (model("c: inf x >= 1"), "line 4: 'inf' cannot be"),
        (model("c: 1e999 x >= 1"), "line 4: the coefficient '1e999' is infinite"),
        (model("c: 1e308 x + 1e308 x >= 1"), "line 4: .* add up to infinity"),
        (model("c: x >= inf"), "line 4: row 'c' has an infinite limit"),
        (model("x >= inf"), "line 4: the row has an infinite limit"),
        (model("c: b = 1 -> x >= 1"), "line 4: the indicator variable 'b' is not binary"),
        (model("c: b = 1 <-> x >= 1"), "line 4: an indicator is written"),
        (model("Bounds:\n -1 <= x <= 1"), "line 4: 'Bounds:' could be a section or a row"),
        (model("Bonds\n x <= 1"), "line 5: expected .* after 'Bonds'"),
        (model("Bounds\n x <= 2 y\n >= 1"), "line 5: expected a new line"),
        (model("Bounds\n x + y <= 1"), "line 5: expected <=, >=, = or free"),
        (model("c: bin >= 1\nGenerals\nbin\nx"), "line 6: 'bin' is both a variable and a keyword"),
        (model("General Constraints\n g: x = MAX ( y , z )"), "line 5: .* only indicators"),
        (model("SOS\n s: S3:: x:1"), "line 5: expected S1:: or S2::"),
        (model("SOS\n s: S1:: x:1 x:2"), "line 5: the set 's' lists a variable twice"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_faults_are_named_with_their_line(text, message, load):
    with pytest.raises(ModelError, match=rf"m\.lp.*{message}"):
        load("m.lp", text)


def test_a_bound_that_no_line_states_says_that_it_is_the_default(tmp_path):
    (path := tmp_path / "m.lp").write_text("Min\n x\nSt\n x + y <= -1\nBounds\n y >= 0\nEnd\n")
    bounds = [member for member in iisframe.find_iis(path).members if member.kind == "bound"]
    assert [member.details.domain for member in bounds] == ["the LP default", None]
