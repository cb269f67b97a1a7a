"""What a report says of a nonlinear model's trusted equations, and of fixings that compete."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from iisframe.phrases.folding import fold_any
from iisframe.phrases.words import count, series, within
from iisframe.problem import Member
from iisframe.results import Diagnosis

_NAMES = 200  # characters
_LAST_PART = re.compile(r"\.?[^.\[]*(?:\[[^\]]*\])?$")


def links(trusted: Sequence[Member], width: int | None) -> str:
    """Count the equations by their block, or by their family where they have none."""
    names = [member.name for member in trusted if member.kind == "constraint"]
    places = Counter(_LAST_PART.sub("", name) or name.partition("[")[0] for name in names)
    if not places:
        return ""
    parts = [name if name in names else f"{n:,} in {name}" for name, n in places.items()]
    shown = within(parts, width and 2 * width)
    shown += [f"{sum(list(places.values())[len(shown) :]):,} elsewhere"] * (len(shown) < len(parts))
    return f"Linked by {count(len(names), 'equation')}, taken on trust: {series(shown)}."


def over_specified(result: Diagnosis) -> list[str]:
    if not result.competing:
        return []
    told = {fix.name for fix in result.fixes}
    others = [member.name for member in result.competing if member.name not in told]
    surplus = count(result.surplus, "more value")
    lines = [f"It is over-specified: it fixes {surplus} than its equations leave free."]
    if others:
        names = fold_any(others, _NAMES)
        lines.append(f"{'These compete too' if told else 'These compete'}: {names}.")
    return lines
