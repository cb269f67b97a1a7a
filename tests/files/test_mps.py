import math
import pickle

import pytest

from iisframe.errors import ModelError
from iisframe.problem import SOS, Condition, describe

INF = math.inf
SMALL = """\
NAME small
ROWS
 N cost
 G need
 L cap
COLUMNS
 x cost 1 need 2
 x cap 1
 y need 3
RHS
 RHS need 4 cap 5
ENDATA
"""


def ending(text):
    return SMALL.replace("ENDATA", f"{text}\nENDATA")


def fixed(*fields):
    return " {:2} {:8}  {:8}  {:>12}   {:8}  {:>12}".format(*fields, *[""] * 5).rstrip()


def test_fixed_format_with_spaces_blank_names_and_comments(load, view):
    lines = [
        *("NAME          MY MODEL", "ROWS", fixed("N", "COST"), fixed("E", "ROW 1")),
        *(fixed("L", "ROW 2"), "COLUMNS", fixed("", "M 1", "'MARKER'", "", "'INTORG'")),
        *(fixed("", "X 1", "ROW 1", "1.5D+1", "$ note"), fixed("", "", "ROW 2", "2.")),
        *(fixed("", "M 2", "'MARKER'", "", "'INTEND'"), fixed("", "X 2", "ROW 1", "-.5")),
        *("RHS", fixed("", "", "ROW 1", "3", "ROW 2", "4")),
        *("BOUNDS", fixed("UP", "", "X 1", "9"), fixed("FR", "", "X 2"), "ENDATA"),
    ]
    assert view(load("m.mps", "\n".join(lines))) == (
        {"ROW 1": (3, {"X 1": 15, "X 2": -0.5}, 3), "ROW 2": (-INF, {"X 1": 2}, 4)},
        {"X 1": (0, 9, True), "X 2": (-INF, INF, False)},
    )


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n ", "\n"),
        lambda text: "".join(f"  {line}\n" for line in text.splitlines()),
        lambda text: text.replace(" RHS need", " need"),
        lambda text: text.replace("NAME small\n", "* note\n\n"),
        lambda text: text.replace(" G ", " g ").replace("ROWS", "rows"),
        lambda text: text.replace("y need 3", "y need 3 $ a note"),
        lambda text: text.replace(" L cap", "LAZYCONS\n L cap"),
        lambda text: text.replace(" L cap", " L cap\n N spare").replace("x cap", "x spare 7 cap"),
        lambda text: text + "written by hand\n",
    ],
)
def test_layouts_that_mean_the_same(change, load, view):
    assert view(load("m.mps", change(SMALL))) == view(load("m.mps", SMALL))


@pytest.mark.parametrize(
    ("sense", "width", "limits"),
    [
        *(("G", 3, (4, 7)), ("G", -3, (4, 7)), ("L", 3, (1, 4)), ("L", -3, (1, 4))),
        *(("E", 3, (4, 7)), ("E", -3, (1, 4)), ("G", 0, (4, 4)), ("E", 1e30, (4, INF))),
    ],
)
def test_ranges(sense, width, limits, load):
    text = ending(f"RANGES\n R need {width}").replace(" G need", f" {sense} need")
    problem = load("m.mps", text)
    assert (problem.row_lower[0], problem.row_upper[0]) == limits


@pytest.mark.parametrize("set_name", ["B ", ""])
@pytest.mark.parametrize(
    ("records", "column"),
    [
        ("UP @x 4", (0, 4, False)),
        ("LO @x -4", (-4, INF, False)),
        ("FX @x 4", (4, 4, False)),
        ("FR @x", (-INF, INF, False)),
        ("MI @x", (-INF, INF, False)),
        ("MI @x 0\n UP @x -2", (-INF, -2, False)),
        ("PL @x", (0, INF, False)),
        ("BV @x", (0, 1, True)),
        ("BV @x 1", (0, 1, True)),
        ("LI @x 2", (2, INF, True)),
        ("UI @x 7", (0, 7, True)),
        ("UP @x 1e20\n LO @x -Infinity", (-INF, INF, False)),
        ("UP @x -1", (0, -1, False)),
    ],
)
def test_bounds(records, set_name, column, load, view):
    assert (
        view(load("m.mps", ending(f"BOUNDS\n {records.replace('@', set_name)}")))[1]["x"] == column
    )


def test_implied_bounds_say_where_they_come_from(load):
    text = ending("BOUNDS\n UP B x -1").replace(" y need 3", " M 'MARKER' 'INTORG'\n y need 3")
    problem = pickle.loads(pickle.dumps(load("m.mps", text)))
    found = {(m.name, m.side): m for m in describe(problem, problem.members)}
    assert found["x", "lower"].details.domain == "the MPS default"
    assert found["x", "upper"].details.domain is None
    assert found["x", "upper"].details.location == "m.mps:14"
    assert found["need", "lower"].details.location == "m.mps:4"
    assert found["y", "upper"].upper == 1
    assert found["y", "upper"].details.domain == "the MPS default for integers"


def test_a_marked_integer_with_any_bound_is_not_binary(load):
    text = ending("BOUNDS\n LO B y 0").replace(" y need 3", " M 'MARKER' 'INTORG'\n y need 3")
    assert load("m.mps", text).col_upper[1] == INF


def test_a_further_bound_set_only_fills_gaps_and_is_reported(load):
    problem = load("m.mps", ending("BOUNDS\n UP A x 1\n FX B x 2\n UP B y 3"))
    assert (problem.col_lower.tolist(), problem.col_upper.tolist()) == ([0, 0], [1, 3])
    assert "m.mps, line 14: the bound set 'B'" in problem.labels.notes[0]


@pytest.mark.parametrize("sense", ["OBJSENSE\n MAX", "OBJSENSE MAXIMIZE", "OBJSENSE\nMAX"])
def test_objective(sense, load):
    text = SMALL.replace("ROWS", f"{sense}\nROWS").replace("ENDATA", " RHS cost 6\nENDATA")
    costs, constant, maximise = load("m.mps", text).objective
    assert (costs.tolist(), constant, maximise) == ([1, 0], -6, True)


def test_objname_chooses_the_objective(load):
    text = SMALL.replace("ROWS", "OBJNAME\n other\nROWS").replace(" L cap", " L cap\n N other")
    problem = load("m.mps", text.replace("y need 3", "y need 3 other 8"))
    assert problem.objective.coefficients.tolist() == [0, 8]


@pytest.mark.parametrize("header", ["QUADOBJ", "QMATRIX", "QSECTION cost"])
def test_a_quadratic_objective_plays_no_part(header, load):
    problem = load("m.mps", ending(f"{header}\n x x 2"))
    assert problem.objective is None
    assert problem.is_linear


@pytest.mark.parametrize(
    "section", ["QCMATRIX cap\n x x 3\n x y 2.5\n y x 2.5", "QSECTION cap\n x x 6\n x y 5"]
)
def test_quadratic_rows(section, load):
    assert load("m.mps", ending(section)).nonlinear[1].evaluate([2, 7]) == 3 * 4 + 5 * 14


@pytest.mark.parametrize(
    "records",
    [" S2 s\n x 2\n y 1", " S2 SOS s 5\n x:2\n y:1", " S2 s 1\n s x 2\n s y 1", " S2 s\n y\n x"],
)
def test_sos(records, load):
    problem = load("m.mps", ending(f"SOS\n{records}"))
    assert problem.sos == (SOS(2, (1, 0)),)
    assert (problem.specials[0].kind, problem.labels.name("special", 0)) == ("sos", "s")


def test_a_column_may_start_in_bounds_if_a_product_uses_it(load, view):
    problem = load("m.mps", ending("BOUNDS\n UP B z 9\nQCMATRIX cap\n z z 1"))
    assert view(problem)[1]["z"] == (0, 9, False)
    assert problem.nonlinear[1].evaluate([0, 0, 3]) == 9


def test_indicator(load):
    problem = load("m.mps", ending("BOUNDS\n BV B y\nINDICATORS\n IF cap y 0"))
    assert problem.conditions == {1: Condition(1, False)}


@pytest.mark.parametrize(
    ("records", "allowed"),
    [
        ("LO B x 2\n SC B x 4", [0, 2, 2.5, 4]),
        ("LO B x 2\n SI B x 4", [0, 2, 4]),
        ("LO B x 2\n SC B x", [0, 2, 2.5, 4, 1e9]),
        ("LO B x -3\n SC B x -2", [-3, -2, 0]),
        ("LO B x 4\n SC B x 2", [0]),
        ("LO B x 2\n SC B x -2", [0]),
        ("SC B x -2", [0]),
        ("SC B x 2", [0, 1, 2]),
    ],
)
def test_semi_continuous(records, allowed, load):
    problem = load("m.mps", ending(f"BOUNDS\n {records}"))

    def admits(x, on):
        rows = [i for i, when in problem.conditions.items() if when.value == on]
        return (
            problem.col_lower[0] <= x <= problem.col_upper[0]
            and all(problem.row_lower[i] <= x <= problem.row_upper[i] for i in rows)
            and not (problem.integer[0] and x % 1)
        )

    values = [-4, -3, -2, -1, 0, 1, 2, 2.5, 4, 1e9]
    assert [x for x in values if admits(x, True) or admits(x, False)] == allowed
    assert {m.name for m in describe(problem, problem.members)} == {"need", "cap", "x", "y"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SMALL.replace("L cap", "L need"), "line 5: row 'need' is already defined on line 4"),
        (SMALL.replace("y need 3", "y need 3\n x cap 1"), "line 10: column 'x' is already"),
        (SMALL.replace("x cap 1", "x need 1"), "line 8: column 'x' has two entries"),
        (SMALL.replace("y need", "y nede"), "line 9: row 'nede' is not defined"),
        (SMALL.replace("cap 5", "cpa 5"), "line 11: row 'cpa' is not defined"),
        (SMALL.replace("cap 5", "cap five"), "line 11: 'five' is not a number"),
        (SMALL.replace("cap 5", "cap 5,5"), "line 11: '5,5' is not a number"),
        (SMALL.replace("cap 5", "cap"), "line 11: expected a set name"),
        (SMALL.replace("cap 5", "need 5"), "line 11: row 'need' has another value"),
        (SMALL.replace("need 4", "need 1e30"), "line 11: row 'need' has an infinite limit"),
        (SMALL.replace("need 3", "need nan"), "line 9: 'nan' is not a number"),
        (SMALL.replace("need 3", "need 1_0"), "line 9: '1_0' is not a number"),
        (SMALL.replace("need 3", "need 1e999"), "line 9: the coefficient '1e999' is infinite"),
        (SMALL.replace("need 3", "need"), "line 9: expected a column"),
        (SMALL.replace("G need", "X need"), "line 4: expected a row type"),
        (SMALL.replace("ENDATA\n", ""), "line 11: the file ends without ENDATA"),
        (SMALL + SMALL, "line 14: the section ROWS comes after ENDATA"),
        (ending(" OTHER cap 9"), "line 12: RHS has a second set"),
        (ending("SOS\n S1 s\n z 1"), "line 14: column 'z' is not defined"),
        (ending("BOUNDS\n UP B x"), "line 13: expected a type of bound"),
        (ending("BOUNDS\n XX B x 1"), "line 13: unknown type of bound"),
        (ending("BOUNDS\n LO B x 1e30"), "line 13: 'x' has an infinite limit"),
        (ending("BOUNDS\n UP B x 1\n UP B x 2"), "line 14: .* another upper bound on line 13"),
        (ending("GENCONS\n MAX g"), "line 12: 'GENCONS' is not a section"),
        (ending("CSECTION k 0 QUAD\n x"), "line 12: CSECTION is not a section"),
        (ending("INDICATORS\n IF cap y 1"), "line 13: the indicator variable 'y' is not binary"),
        (ending("SOS\n S2 s\n x 1\n y 1"), "line 13: the set 's' has equal weights"),
        (ending("QSECTION cap\n x y 1\n y x 1"), "line 14: QSECTION lists this pair twice"),
        ("Minimize\n x\nEnd\n", "line 1: expected an MPS section"),
        ("* nothing\n", "holds no model"),
        ("", "holds no model"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_faults_are_named_with_their_line(text, message, load):
    with pytest.raises(ModelError, match=rf"m\.mps.*{message}"):
        load("m.mps", text)
