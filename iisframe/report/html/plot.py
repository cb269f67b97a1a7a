"""The data of a conflict, drawn against their index."""

from __future__ import annotations

import numpy as np

from iisframe.phrases.numerals import number
from iisframe.report.html.markup import Markup, tag
from iisframe.results.fix import Series

_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 900, 130, 70, 12, 22, 22
_BINS = 800  # a longer series is drawn by the least and the greatest value in each
_MOST_DOTS = 60


def plot(series: Series) -> Markup:
    """Draw a series, with the values in the conflict marked."""
    marked = series.marked
    values = np.nan_to_num(np.array(series.values))
    low, high = min(values.min(), 0.0), max(values.max(), 0.0)
    xs = np.linspace(_LEFT, _WIDTH - _RIGHT, len(values))
    ys = _HEIGHT - _BOTTOM - (values - low) / (high - low or 1.0) * (_HEIGHT - _BOTTOM - _TOP)
    bins = np.array_split(np.arange(len(values)), min(len(values), _BINS))
    drawn = sorted({int(k) for part in bins for k in part[[ys[part].argmin(), ys[part].argmax()]]})
    dots = marked if len(marked) <= _MOST_DOTS else ()
    involved = f"{len(marked):,} of {len(values):,} in the conflict"
    return tag(
        "svg",
        tag("text", f"{series.name}: {involved}", x=_LEFT, y=12, class_="side"),
        tag("text", number(float(f"{high:.4g}")), x=_LEFT - 6, y=_TOP + 4, class_="end"),
        tag("text", number(float(f"{low:.4g}")), x=_LEFT - 6, y=_HEIGHT - _BOTTOM, class_="end"),
        tag("text", str(series.keys[0]), x=_LEFT, y=_HEIGHT - 5),
        tag("text", str(series.keys[-1]), x=_WIDTH - _RIGHT, y=_HEIGHT - 5, class_="end"),
        tag("path", d=f"M{_LEFT},{_TOP}V{_HEIGHT - _BOTTOM}H{_WIDTH - _RIGHT}"),
        tag("polyline", points=" ".join(f"{xs[k]:.1f},{ys[k]:.1f}" for k in drawn)),
        *(
            tag(
                "circle",
                tag("title", f"{series.keys[k]}: {number(series.values[k])}"),
                cx=f"{xs[k]:.1f}",
                cy=f"{ys[k]:.1f}",
                r=4,
            )
            for k in dots
        ),
        viewBox=f"0 0 {_WIDTH} {_HEIGHT}",
        role="img",
        aria_label=f"{series.name} against its index",
        class_="plot",
    )
