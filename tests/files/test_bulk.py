"""Reading in bulk gives what the careful parsers give: the same model, lines, notes and errors."""

import random

import pytest

from iisframe.errors import ModelError
from iisframe.problem import describe
from iisframe.readers.files import lp, mps, words

ROUNDS = 150
LP = """\
\\ a note
Maximize
 obj: + 2 x - y +1.5e1 z(1,a) + x + 7
Subject To
 a: x + 2 y - 3 z(1,a) >= -4
b[12:00]:
+1.0 x
-0.1 w[1:2]
+0.3 w[1:2]
<= +1e30
 c: -3 <= - x + -2 y <= 8 d: y = - 0
 e: 5 >= 2 é >= -inf
 - x + y > 1
 2 x =< 3
 f: >= 1
 g: 1 u + 0 x == 2
Bounds
 -inf <= x <= 4
 y free
 z(1,a) = 2
 3 >= u
 u >= - 1
 0 < spare
Generals
 x u
Binaries
 é new
End
"""
MPS = """\
NAME m
ROWS
 N cost
 G a
 L b
 E c
 E é
 G d
COLUMNS
 x cost 1 a 2
 x b -1e-3
 M 'MARKER' 'INTORG'
 y a 3 c 4
 y é 1
 z d 5
 M 'MARKER' 'INTEND'
 u cost 2
 u d 1 a 1
 v b 1
 w b 1
RHS
 R a 1
 R b 2 c 3
 R é 4
 R d -1e30
RANGES
 S a 1
 S c -2 é 2
 S b 5
BOUNDS
 LO B x -1
 UP B x 4
 LI B y 2
 BV B u
 MI B v
 UP B v -3
 FX B w 2
ENDATA
"""
STRAY = [
    *(
        "",
        "\n",
        "\n ",
        "+",
        "-",
        "*",
        "$",
        "[",
        ":",
        "::",
        "a:b:",
        "<",
        "=",
        "->",
        "<=3",
        "nan",
        "inf",
    ),
    *(
        "1_0",
        "1e999",
        "2e1",
        "1d1",
        "\u0663",
        "\u2212",
        "\u00a0",
        "\x1c",
        "\x01",
        "x/2",
        "-x",
        "2x",
    ),
    *("free", "SC", "FR", "N", "NAME", "x(", "x]", "."),
]


def outcome(load, name, text):
    try:
        problem = load(name, text)
    except ModelError as error:
        return str(error)
    members = [(m, m.lower, m.upper, m.details) for m in describe(problem, problem.members)]
    objective = problem.objective and (problem.objective[0].tolist(), *problem.objective[1:])
    columns = [problem.labels.name("column", j) for j in range(problem.n_columns)]
    return members, problem.matrix.toarray().tolist(), objective, columns, problem.labels.notes


def damaged(text, generator):
    parts = text.replace("\n", " \n ").split(" ")
    for _ in range(generator.randint(1, 2)):
        k, new = generator.randrange(len(parts)), generator.choice([parts, STRAY])
        parts[k : k + generator.randint(0, 1)] = [generator.choice(new)]
    return " ".join(parts).replace(" \n ", "\n")


@pytest.mark.parametrize(("name", "text"), [("m.lp", LP), ("m.mps", MPS)], ids=["lp", "mps"])
def test_damaged_files_are_read_alike(name, text, load, monkeypatch):
    generator, models = random.Random(0), 0
    for _ in range(ROUNDS):
        sample = damaged(text, generator)
        monkeypatch.setattr(words, "SIZES", (10**6,))
        careful = outcome(load, name, sample)
        monkeypatch.setattr(words, "SIZES", (generator.choice([20, 45, 200]), 1))
        assert outcome(load, name, sample) == careful, sample
        models += not isinstance(careful, str)
    assert models > ROUNDS / 20


def test_the_plain_forms_of_an_lp_file_need_no_careful_reading(load, monkeypatch):
    careful = outcome(load, "m.lp", LP)
    monkeypatch.setattr(words, "SIZES", (200, 1))
    monkeypatch.delattr(lp, "Tokens")
    assert outcome(load, "m.lp", LP) == careful


def test_a_large_mps_file_is_read_in_bulk_but_for_its_headers(load, monkeypatch):
    n, sizes = 5000, []
    text = "".join(
        f"{header}\n" + "".join(record.format(k) for k in range(n))
        for header, record in {
            "ROWS": " L r{}\n",
            "COLUMNS": " x{0} r{0} {0}\n",
            "RHS": " RHS r{0} -{0}\n",
            "BOUNDS": " UP B x{0} {0}\n",
        }.items()
    )
    read = mps._Lines._read_carefully
    monkeypatch.setattr(
        mps._Lines, "_read_carefully", lambda *a: (sizes.append(len(a[1].text)), read(*a))
    )
    problem = load("m.mps", text + "ENDATA")
    for values in (problem.matrix.diagonal(), -problem.row_upper, problem.col_upper):
        assert values.tolist() == list(range(n))
    assert sum(sizes) < len(text) / 10
