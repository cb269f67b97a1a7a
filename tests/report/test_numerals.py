import math
import random
from decimal import Decimal

import pytest

from iisframe.phrases.numerals import Numerals, contrast, moved, number


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (780.0, "780"),
        (-0.0, "0"),
        (0.1 + 0.2, "0.3"),
        (1 / 0.9, "1.11111"),
        (16999.99999, "16999.99999"),
        (123456789.123456789, "123456789"),
        (1e-10, "1e-10"),
        (0.00001, "0.00001"),
        (2.5e6, "2500000"),
        (1e20, "1e20"),
        (-math.inf, "-inf"),
    ],
)
def test_a_number_is_as_short_as_it_was_written(value, text):
    assert number(value) == text


def test_different_numbers_never_look_the_same():
    rng = random.Random(1)
    for _ in range(300):
        base = rng.choice([1, 0.3, rng.random()]) * 10.0 ** rng.randint(-20, 20)
        values = {base, math.nextafter(base, math.inf), base * (1 + 10.0 ** -rng.randint(3, 15))}
        spell = Numerals(list(values))
        assert len({Decimal(spell(value)) for value in values}) == len(values)


def test_a_gap_finer_than_a_float_is_still_shown():
    assert contrast(1e9, 1e9, 1e-9) == ("1e9", "999999999.999999999")
    assert contrast(51000.0, 50999.99999, 1e-5) == ("51000", "50999.99999")


@pytest.mark.parametrize(
    ("old", "new", "text"),
    [
        (400, 455.00000000000006, "455"),
        (400, 433.3333333333333, "433.334"),
        (500, 466.6666666666667, "466.666"),
        (5, 1e-15, "0"),
        (-1, -1 / 3, "-0.333333"),
        (1, 1.000000000000001, "1.000000000000001"),
    ],
)
def test_a_repair_is_rounded_to_the_side_that_works(old, new, text):
    assert moved(old, new, one_sided=True)[1] == text


def test_rounded_repairs_work_and_waste_little():
    rng = random.Random(2)
    for _ in range(1000):
        old = rng.uniform(-1, 1) * 10.0 ** rng.randint(-8, 12)
        new = old + rng.uniform(-1, 1) * abs(old) * 10.0 ** rng.randint(-11, 3)
        before, after = map(float, moved(old, new, one_sided=True))
        extra = (after - new) * math.copysign(1, new - old)
        assert -1e-14 * max(abs(old), abs(new)) <= extra <= 1e-3 * abs(new - old)
        assert before != after


def test_an_equality_keeps_every_digit():
    assert float(moved(1, 4 / 3, one_sided=False)[1]) == 4 / 3
