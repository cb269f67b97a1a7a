"""Each kind of input gives its numbers with the user's names, and takes new ones in place."""

import subprocess
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytest

from iisframe.rebuild.data import rewrites
from iisframe.rebuild.formats import contents, numbers_in
from iisframe.rebuild.objects import numbers_of, with_values
from iisframe.source import patch

SCRIPT = """UPTIME, low = 0.8, -3
supply = {"Köln": 90, ("a", 1): 70}
costs = np.array([[1, 2], [3, 4]])
m.cap = Param(m.I, initialize={7: 12}, mutable=True)
supply["ely"] = 5
def plan(days, shelf=400):
    return [x[t + 1] <= 6 * (1 - y) for t in range(24) if t > 2]
plan(9)
"""
DAT = """set I := 1 2 3;  # 4
param budget := 400;
param need default 2 := 1 10 2 20;
param: lo hi := a 1 5
                b . 6;
param cost: x y := a 7 8;
param flip (tr): x y := a 9 11;
param arc :=
1 2 30
2 3 40;
param cube := [p,*,*]: x := a 0.5 [q,b,*] y 1e3;
"""
FILES = {
    "a.py": (
        SCRIPT,
        {
            **{"UPTIME": 0.8, "low": -3, "supply[Köln]": 90, "supply[a,1]": 70, "supply[ely]": 5},
            **{"costs[0][0]": 1, "costs[0][1]": 2, "costs[1][0]": 3, "costs[1][1]": 4},
            **{"cap[7]": 12, "shelf": 400, "the 6 in line 7": 6, "days": 9},
        },
    ),
    "a.dat": (
        DAT,
        {
            **{"budget": 400, "need": 2, "need[1]": 10, "need[2]": 20, "lo[a]": 1, "hi[a]": 5},
            **{"hi[b]": 6, "cost[a,x]": 7, "cost[a,y]": 8, "flip[x,a]": 9, "flip[y,a]": 11},
            **{"arc[1,2]": 30, "arc[2,3]": 40, "cube[p,a,x]": 0.5, "cube[q,b,y]": 1000},
        },
    ),
    "keys.csv": (
        'zone,hour,mw\nS,1,3\nS,2,.\n"N, far",1,"4.5"\n',
        {"mw[S,1]": 3, "mw[N, far,1]": 4.5},
    ),
    "german.csv": ("\ufeffOrt;t\r\nKöln;600\r\nHof;0,62\r\n", {"t[Köln]": 600, "t[Hof]": 0.62}),
    "bare.csv": ("100,2.5\n300,4\n", {"column 1[0]": 100, "column 2[0]": 2.5,
                                      "column 1[1]": 300, "column 2[1]": 4}),
    "years.csv": ("tech,2020,2030\nwind,5,7", {"2020[wind]": 5, "2030[wind]": 7}),
    "heads.csv": (
        "nodes,n1,n2\ntechs,pv,pv\n2005-01-01 00:00,1,2\n",
        {"n1.pv[2005-01-01 00:00]": 1, "n2.pv[2005-01-01 00:00]": 2},
    ),
    "thousands.csv": ('mill,t\nhull,"6,000"\nely,62\n', {"t[hull]": 6000, "t[ely]": 62}),
    "points.csv": ("Ort;t\nHof;6.000\nUlm;1 250,5\nAue;0,62\n",
                   {"t[Hof]": 6000, "t[Ulm]": 1250.5, "t[Aue]": 0.62}),
    "thousandths.csv": ("Ort;t\nHof;6,125\n", {"t[Hof]": 6.125}),
    "money.csv": ("mill,cost,up\nhull,$12.5,80%\n", {"cost[hull]": 12.5, "up[hull]": 80}),
    "named last.csv": ("t,mill\n600,hull\n0.6,ely\n", {"t[hull]": 600, "t[ely]": 0.6}),
    "blanks.tab": ("mill  t\nhull   6\nely    7 \n", {"t[hull]": 6, "t[ely]": 7}),
    "a.json": (
        '{"a":{"2030":[5,-1e-2]}, "note": "7 days", "on": true}',
        {"a.2030[0]": 5, "a.2030[1]": -0.01},
    ),
    "a.toml": (
        "day = 2030-01-02T03:04:05\n[mill.a1]\ncap = 1_000 # 5\n",
        {"mill.a1.cap": 1000},
    ),
    "a.yaml": (
        "a: &same {cap: 5}  # 6\nb: *same\n2030:\n  - 0.5\n  - !mine x\nday: 2030-01-02\n",
        {"a.cap": 5, "2030[0]": 0.5},
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", FILES)
def test_numbers_are_named_and_replaced_in_place(tmp_path, name):
    text, expected = FILES[name]
    (file := tmp_path / name).write_bytes(text.encode())
    numbers = numbers_in(str(file))
    assert {number.name: number.value for number in numbers} == expected

    last = len(numbers) - 1
    file.write_bytes(contents(rewrites(numbers, {last: 0.000025}))[str(file)])
    values = [number.value for number in numbers_in(str(file))]
    assert values == [*(number.value for number in numbers[:last]), 0.000025]


@pytest.mark.parametrize("end", ["\r", "\r\n"])
@pytest.mark.parametrize(
    ("name", "text"), [("a b.csv", "k,t\na,5\nb,6\n"), ("a.py", "\n\nb = 6\n")]
)
def test_any_line_end_gives_the_line_and_a_patch(tmp_path, monkeypatch, name, text, end):
    monkeypatch.chdir(tmp_path)
    (file := tmp_path / name).write_bytes(text.replace("\n", end).encode())
    last = numbers_in(str(file))[-1]
    assert last.span.location == f"{name}:3"
    subprocess.run(["git", "apply"], input=patch(rewrites([last], {0: 7})).encode(), check=True)
    assert file.read_bytes() == text.replace("\n", end).replace("6", "7").encode()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_an_edit_keeps_the_encoding_the_line_ends_and_the_decimal_comma(tmp_path, encoding):
    text = "Ort;t\r\nKöln;0,62\r\n"
    (file := tmp_path / "t.csv").write_bytes(text.encode(encoding))
    changed = contents(rewrites(numbers_in(str(file)), {0: 6.5}))[str(file)]
    assert changed == text.replace("0,62", "6,5").encode(encoding)


@pytest.mark.parametrize("name", ["a.json", "a.yaml", "a.toml", "a.py", "a.dat", "a.csv"])
@pytest.mark.parametrize("text", ["", "{[ : := param", "param : :=;param a : := ;table :=", '"\0'])
def test_a_file_that_is_not_what_it_says_has_no_numbers(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert numbers_in(str(tmp_path / name)) == []


def _families(numbers):
    groups = {number.group for number in numbers}
    return {tuple(number.value for number in numbers if number.group == g) for g in groups}


def test_records_are_compared_by_field_and_series_along_themselves():
    records = {"a": [0.5, 1000], "b": [0.4, 3000], "c": [0.6, 2]}
    assert _families(numbers_of({"arcs": records})) == {(0.5, 0.4, 0.6), (1000, 3000, 2)}
    series = {"load": [900, 1000, 950], "wind": [0.2, 0.3, 0.1]}
    assert _families(numbers_of({"hours": series})) == {(900, 1000, 950), (0.2, 0.3, 0.1)}


class Pair(NamedTuple):
    low: float
    high: float


@dataclass(frozen=True)
class Study:
    limits: Pair
    grid: np.ndarray
    mills: object
    flag: bool = True


def test_objects_are_named_and_copied_with_new_values():
    pd = pytest.importorskip("pandas")
    mills = pd.DataFrame({"name": ["hull", "ely"], "tonnes": [6, 7]})
    study = Study(Pair(1, 2.5), np.array([[3, 4]]), mills)
    numbers = numbers_of(study)
    names = "limits.low limits.high grid[0,0] grid[0,1] mills.tonnes[hull] mills.tonnes[ely]"
    assert [number.name for number in numbers] == names.split()
    changed = with_values(study, {number.path: number.value + 0.25 for number in numbers})
    assert [each.value for each in numbers_of(changed)] == [1.25, 2.75, 3.25, 4.25, 6.25, 7.25]
    assert numbers_of(study) == numbers
