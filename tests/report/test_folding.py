import itertools
import random
import re

import pytest

from iisframe.phrases.folding import fold_any, stem


@pytest.mark.parametrize(
    ("names", "folded"),
    [
        ([f"storage[{t}]" for t in [*range(5), *range(117, 123)]], "storage[0..4, 117..122]"),
        (["x[10]", "x[9]", "x[-1]"], "x[-1, 9, 10]"),
        ([f"g[{p},{t}]" for p in ("coal", "gas") for t in (1, 2, 3)], "g[{coal, gas},1..3]"),
        (["g[a,1]", "g[b,2]"], "g[a,1], g[b,2]"),
        ([f"unit[{u}].ramp[7]" for u in (1, 2, 3)], "unit[1..3].ramp[7]"),
        (["flow(1)", "flow(2)", "flow(3)"], "flow(1..3)"),
        (["c(New_York_1)_", "c(Hull_1)_"], "c({New_York, Hull}_1)_"),
        ([f"on({u}_14)" for u in range(8)], "on(0..7_14)"),
        (["R008", "R009", "R010", "R020"], "R008..R010, R020"),
        ([f"p({t},gas)#{7 * t}" for t in range(4)], "p(0..3,gas)"),
        (["cap_1", "cap_2", "cap_3", "cap_7"], "cap_1..cap_3, cap_7"),
        ([f"x_{n}_{d}" for n in (1, 2) for d in range(3)], "x_{1, 2}_0..2"),
        (["p(1,gas)#7"], "p(1,gas)#7"),
        ([f"p[2030-01-01 0{h}:00]" for h in (3, 1, 2)], "p[2030-01-01 01:00..03:00 hourly]"),
        (
            [f"p(2030-01-010{h}:00:00,gas)#{h}" for h in (0, 3, 6, 7)],
            "p({2030-01-0100:00:00..06:00:00 every 3 h, 2030-01-0107:00:00},gas)",
        ),
        (
            [f"p[2030-{day} 18:00]" for day in ("01-30", "01-31", "02-01")],
            "p[2030-01-30 18:00..2030-02-01 18:00 daily]",
        ),
        (
            [f"p[2030-03-31 0{t}]" for t in ("0:00+01:00", "1:00+01:00", "3:00+02:00")],
            "p[2030-03-31 00:00+01:00..03:00+02:00 hourly]",
        ),
        (["p[2030-01-01]", "p[2030-13-45]"], "p[2030-01-01, 2030-13-45]"),
        (["x['a,b']", "x[c]"], "x['a,b', c]"),
        (["x[1]", "x[1,2]", "y", "x[]", "x[,]"], "x[1], x[1,2], y, x[], x[,]"),
    ],
)
def test_names_fold_by_family_and_index(names, folded):
    assert fold_any(names) == folded


def values(axis):
    for run in axis.strip("{}").split(", "):
        first, _, last = run.partition("..")
        yield from range(int(first), int(last or first) + 1)


def test_a_fold_holds_exactly_the_names_it_was_given():
    rng = random.Random(3)
    for _ in range(100):
        indices = rng.sample(list(itertools.product(range(4), repeat=3)), rng.randint(1, 60))
        boxes = re.findall(r"x\[(.*?)\]", fold_any(f"x[{a},{b},{c}]" for a, b, c in indices))
        axes = [map(values, re.findall(r"\{.*?\}|[^,]+", box)) for box in boxes]
        assert sorted(i for box in axes for i in itertools.product(*box)) == sorted(indices)


def test_a_fold_that_is_cut_says_so():
    folded = fold_any((f"x[{t}]" for t in range(0, 1000, 2)), 20)
    assert folded == "x[0, 2, 4, 6, 8, 10, ...]"


def test_a_list_of_three_is_never_cut():
    names = ["after[pour,frame]", "after[frame,roof]", "after[roof,pour]"]
    assert fold_any(names, 10) == ", ".join(names)


def test_the_stem_keeps_the_block():
    assert stem("unit[2].ramp[a,17]") == "unit[*].ramp"
