"""The first screen of `iisframe diagnose` gives away the mistake in each example."""

import pytest

from cli_support import ROOT, iisframe

EXAMPLES = ROOT / "docs" / "examples"
# The wrong number, and the gap. Only a linear conflict has one.
EXPECTED = {
    "dispatch": ["available[gas,18..20] = 0", "short by 15."],
    "supply_network": [
        "set orders[York] to 450 (now 1200,",
        "short by 750.",
        "set throughput[Bristol] to 200 (now 40,",
    ],
    "scheduling": [
        "deadline[posters, brochures]",
        "scheduling.py:15: set due[brochures] to 4.5 or more (now 3)",
    ],
    "shipping": ["set capacity[Hull] to 620 (now 0.62,", "it works with 390 or more"],
    "process": ["max_temperature = 328", "(lining)"],
    "disjunctive": [
        "Conflict: environment, demand, grid,",
        "set connection to 4.5 (now 0.45)",
        "it works with 3.6 or more",
    ],
    "workshop": ["workshop is feasible"],
}
# These follow the edits, and may be further down.
LATER = {
    "supply_network": ["allow at most 40:"],
    "scheduling": ["due[brochures] = 3"],
    "disjunctive": ["connection = 0.45", "(grid)"],
}


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
def test_the_first_screen_names_the_mistake(path, monkeypatch):
    monkeypatch.chdir(ROOT)
    told = iisframe("diagnose", path.relative_to(ROOT))
    assert (told.exit_code, told.stderr) == (0, "")
    screen = "\n".join(told.stdout.splitlines()[:25])
    assert [words for words in EXPECTED[path.stem] if words not in screen] == []
    assert [words for words in LATER.get(path.stem, ()) if words not in told.stdout] == []
