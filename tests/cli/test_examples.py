"""The first screen of `iisframe diagnose` gives away the mistake in each example."""

import pytest

from cli_support import ROOT, iisframe

EXAMPLES = ROOT / "docs" / "examples"
# The wrong number, and the gap. Only a linear conflict has one.
EXPECTED = {
    "dispatch": ["available[gas,18..20] = 0", "short by 15."],
    "supply_network": [
        "orders[York] = 1200",
        "short by 750.",
        "throughput[Bristol] = 40",
        "allow at most 40:",
    ],
    "scheduling": [
        "due[brochures] = 3",
        "deadline[posters, brochures]",
        "due[brochures] to 4.5 or more",
    ],
    "process": ["max_temperature = 328", "(lining)"],
    "disjunctive": ["connection = 0.45", "(grid)", "connection to 3.6 or more"],
    "workshop": ["workshop is feasible"],
}


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
def test_the_first_screen_names_the_mistake(path, monkeypatch):
    monkeypatch.chdir(ROOT)
    told = iisframe("diagnose", path.relative_to(ROOT))
    assert (told.exit_code, told.stderr) == (0, "")
    screen = "\n".join(told.stdout.splitlines()[:25])
    assert [words for words in EXPECTED[path.stem] if words not in screen] == []
