"""The values of one index in few words: `0..4`, `2030-01-01 06:00..18:00 hourly`."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import pairwise

_WHOLE = re.compile(r"-?[0-9]{1,18}")
# linopy's files leave out the space between the date and the time.
_MOMENT = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2})(?:[ T_]?([0-9]{2}:[0-9:.+Z-]+))?")
_UNITS = {"days": 86400, "h": 3600, "min": 60, "s": 1}
_ADVERBS = {timedelta(hours=1): "hourly", timedelta(days=1): "daily", timedelta(weeks=1): "weekly"}


def runs_of(values: Sequence[str], stem: str = "") -> list[str]:
    """Whole numbers, then timestamps, with three or more in a row as one; then the rest."""
    if all(map(_WHOLE.fullmatch, values)):
        return [stem + text for text in _numbers(sorted(values, key=int), stem)]
    moments = {value: moment for value in values if (moment := _moment(value))}
    others = [value for value in values if not (_WHOLE.fullmatch(value) or value in moments)]
    numbers = _numbers(sorted(filter(_WHOLE.fullmatch, values), key=int), stem)
    return [stem + text for text in (*numbers, *_periods(moments), *others)]


def _numbers(values: Sequence[str], stem: str) -> list[str]:
    runs: list[list[str]] = []
    for value in values:
        if runs and str(int(runs[-1][-1]) + 1).zfill(len(runs[-1][-1])) == value:
            runs[-1].append(value)
        else:
            runs.append([value])
    spans = ([f"{run[0]}..{stem}{run[-1]}"] if len(run) > 2 else run for run in runs)
    return [text for span in spans for text in span]


@lru_cache(maxsize=1 << 14)  # a report folds the same hours for several families
def _moment(value: str) -> timedelta | None:
    """The time since the calendar began, so that those with and without a zone compare."""
    if not (found := _MOMENT.fullmatch(value)):
        return None
    try:
        moment = datetime.fromisoformat(f"{found[1]} {found[2] or '00:00'}")
    except ValueError:
        return None
    return moment.replace(tzinfo=None) - datetime.min - (moment.utcoffset() or timedelta())


def _periods(moments: dict[str, timedelta]) -> list[str]:
    """A run states its step, since the names do not show which times the model has between."""
    values = sorted(moments, key=moments.__getitem__)
    gaps = [moments[b] - moments[a] for a, b in pairwise(values)]
    if len(gaps) < 2:
        return values
    step = Counter(sorted(gaps)).most_common(1)[0][0]
    runs = [[values[0]]]
    for value, gap in zip(values[1:], gaps, strict=True):
        if step and gap == step:
            runs[-1].append(value)
        else:
            runs.append([value])
    spans = ([_period(run[0], run[-1], step)] if len(run) > 2 else run for run in runs)
    return [text for span in spans for text in span]


def _period(first: str, last: str, step: timedelta) -> str:
    end = last[10:].lstrip(" T_") if first[:10] == last[:10] else last
    seconds = step.total_seconds()
    unit = next((unit for unit, size in _UNITS.items() if seconds % size == 0), "s")
    return f"{first}..{end} {_ADVERBS.get(step) or f'every {seconds / _UNITS[unit]:g} {unit}'}"
