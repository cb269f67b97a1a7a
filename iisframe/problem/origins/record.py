"""The statement and the loop variables behind each thing that the user's code makes."""

from __future__ import annotations

import datetime
import os
import weakref
from collections import Counter
from collections.abc import Hashable, Iterable
from enum import Enum
from types import CodeType, FrameType
from typing import Any, NamedTuple

import numpy as np

from iisframe.problem.names.keys import Key
from iisframe.problem.origins.syntax import Loop, Site, source_of, users_file
from iisframe.source import Span

_WHOLE = (int, np.integer)

#: A statement, the variables of the loops around it and around its callers, and their values.
Trace = tuple[Span, tuple[Loop, ...], tuple[Any, ...]]

#: The record that is being kept now, if any.
current: list[Record] = []


class Origin(NamedTuple):
    """The statement that made something, and the names and values of its loop variables."""

    span: Span
    axes: tuple[str, ...] = ()
    index: tuple[Any, ...] = ()  # type: ignore[assignment]

    @property
    def key(self) -> Key:
        """Return ("plan.py:11", ("n2",)). It has no folder, so a copy of the file agrees."""
        return Key(self.span.named(os.path.basename(self.span.file)), self.index)


class Record:
    """Traces by an object and a key within it. An object's traces go when it does."""

    def __init__(self) -> None:
        self._held: dict[int, tuple[weakref.ref[Any], dict[Hashable, Trace]]] = {}
        self._sites: dict[tuple[int, int], tuple[CodeType, Site | None]] = {}

    def __bool__(self) -> bool:
        return bool(self._held)

    def origins(self, places: Iterable[tuple[Any, Hashable]]) -> list[Origin | None]:
        """Return the origin of each holder and key. No two have the same `key`.

        Loops that are around all of them and their holders, such as one over scenarios, are left
        out. Where loop variables do not tell a statement's runs apart, these are counted.
        """
        places = list(places)
        traces = [self._traces(holder).get(key) for holder, key in places]
        holders = {id(holder): holder for holder, _ in places}.values()
        declared = [self._traces(holder).get(None) for holder in holders]
        outer = _shared([trace for trace in (*declared, *traces) if trace])
        found = [trace and _origin(trace, outer) for trace in traces]
        keys = Counter((each.span[:2], each.index) for each in found if each)
        repeated = {line for (line, _), count in keys.items() if count > 1}
        keys.clear()
        for k, each in enumerate(found):
            if each and each.span[:2] in repeated:
                keys[key := (each.span[:2], each.index)] += 1
                found[k] = Origin(each.span, (*each.axes, "#"), (*each.index, keys[key]))
        return found

    def statement(self, holder: Any, key: Hashable = None) -> Span | None:
        """Return the statement that made one thing."""
        trace = self._traces(holder).get(key)
        return trace and trace[0]

    def _traces(self, holder: Any) -> dict[Hashable, Trace]:
        held = self._held.get(id(holder))
        return held[1] if held and held[0]() is holder else {}

    def _open(self, holder: Any) -> dict[Hashable, Trace]:
        if (number := id(holder)) not in self._held:
            held = self._held
            held[number] = weakref.ref(holder, lambda _: held.pop(number, None)), {}
        return self._held[number][1]

    def _site(self, frame: FrameType) -> Site | None:
        code = frame.f_code
        if (known := self._sites.get(key := (id(code), frame.f_lasti))) is None:
            file = users_file(code.co_filename, frame.f_globals)
            known = self._sites[key] = code, source_of(file).site(code, key[1]) if file else None
        return known[1]

    def _trace(
        self, frame: FrameType | None, in_loops: bool, index: tuple[Any, ...]
    ) -> Trace | None:
        """Return the trace of a frame, with the loops of its callers up to a library's."""
        span = None
        loops: tuple[Loop, ...] = ()
        values: tuple[Any, ...] = ()
        while frame is not None and (site := self._site(frame)):
            if span is None and index:
                loops, values = _inner(site, index)
            span = span or site.span
            if not in_loops:
                break
            if site.loops:
                local = frame.f_locals
                loops = site.loops + loops
                values = (*[_label(local.get(x.name), x.counts) for x in site.loops], *values)
            frame = frame.f_back
        return span and (span, loops, values)


class Build:
    """A finished call of one of the methods that `Reader.build_methods` names."""

    __slots__ = ("_caller", "_record", "arguments", "direct", "owner", "result")

    def __init__(
        self,
        record: Record,
        caller: FrameType | None,
        direct: bool,
        owner: Any,
        arguments: tuple[Any, ...],
        result: Any,
    ) -> None:
        self._record, self._caller = record, caller
        #: Whether the call came from outside the layer's `build_modules`.
        self.direct = direct
        self.owner, self.arguments, self.result = owner, arguments, result

    def made(
        self, holder: Any, key: Hashable = None, *, loops: bool = True, index: tuple[Any, ...] = ()
    ) -> None:
        """Note that the calling statement made `holder`, or the part of it with this key.

        Where one call makes many, `index` tells them apart. It begins with the values of the loop
        variables of the call's generator, if it was given one.
        """
        if trace := self._record._trace(self._caller, loops, index):
            self._record._open(holder)[key] = trace
        else:  # a library has made it anew
            self._record._traces(holder).pop(key, None)

    def copied(self, holder: Any, copy: Any) -> None:
        """Give a copy the origins of `holder` and of its parts."""
        if traces := self._record._traces(holder):
            self._record._open(copy).update(traces)


def recorded() -> Record:
    """Return the record of `watch`, `run` or a script. At any other time it is empty."""
    return next(iter(current), None) or Record()


def _inner(site: Site, index: tuple[Any, ...]) -> tuple[tuple[Loop, ...], tuple[Any, ...]]:
    """Return the loops that ran within a call, and their values."""
    unnamed = (Loop("#", True, site.span.line),) * (len(index) - len(site.inner))
    loops = (site.inner + unnamed)[: len(index)]
    return loops, tuple(_label(value, x.counts) for x, value in zip(loops, index, strict=True))


def _label(value: Any, counts: bool) -> Any:
    """Return a loop variable's value as an index; None for a datum or an object.

    Keys must agree between builds from other data, and the record must keep no model alive.
    """
    if isinstance(value, str):
        return value
    if isinstance(value, _WHOLE):
        return int(value) if counts else None
    if isinstance(value, tuple):
        items = tuple(_label(item, counts) for item in value)
        return tuple(item for item in items if item is not None) or None
    if isinstance(value, float):
        return value if counts else None
    if isinstance(value, Enum):
        return value.name
    return value if isinstance(value, datetime.date) else None


def _shared(traces: list[Trace]) -> int:
    """Return how many of the outermost loop variables are the same in all these traces."""
    depth = min((len(loops) for _, loops, _ in traces), default=0)
    for k in range(depth):
        first = traces[0][1][k], traces[0][2][k]
        if any((loops[k], values[k]) != first for _, loops, values in traces):
            return k
    return depth


def _origin(trace: Trace, outer: int) -> Origin:
    span, loops, values = trace
    axes, index = list[str](), list[Any]()
    for loop, value in zip(loops[outer:], values[outer:], strict=True):
        if value is not None:
            items = value if isinstance(value, tuple) else (value,)
            axes += [loop.name for _ in items]
            index += items
    return Origin(span, tuple(axes), tuple(index))
