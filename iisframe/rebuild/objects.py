"""The numbers in Python objects: containers, dataclasses, arrays and frames."""

from __future__ import annotations

import copy
import dataclasses
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from numbers import Real
from types import SimpleNamespace
from typing import Any

import numpy as np

from iisframe.problem.reader import is_instance
from iisframe.rebuild.numbers import Number, flat, grouped, subscripted

Path = tuple[Any, ...]


def numbers_of(inputs: Any) -> list[Number]:
    found = list(_walk(inputs, (), "", "", ()))
    nested = grouped([number for number in found if isinstance(number.group, str)])
    return nested + [number for number in found if not isinstance(number.group, str)]


def with_values(inputs: Any, values: Mapping[Path, Any]) -> Any:
    """Return a copy with other values at these paths. What it leaves alone is shared."""
    if () in values:
        return values[()]
    if not values:
        return inputs
    below: dict[Any, dict[Path, Any]] = defaultdict(dict)
    for path, value in values.items():
        below[path[0]][path[1:]] = value
    if is_instance(inputs, "pandas.DataFrame"):
        frame = inputs.copy()
        for j, cells in below.items():
            frame.isetitem(j, _with_cells(inputs.iloc[:, j].to_numpy(), cells))
        return frame
    if is_instance(inputs, "pandas.Series"):
        return type(inputs)(_with_cells(inputs.to_numpy(), values), inputs.index, name=inputs.name)
    if is_instance(inputs, "xarray.DataArray"):
        return inputs.copy(data=_with_cells(inputs.to_numpy(), values))
    if isinstance(inputs, np.ndarray):
        return _with_cells(inputs, values)
    children = _children(inputs)
    return _with_children(inputs, {k: with_values(children[k], v) for k, v in below.items()})


def _with_cells(array: Any, cells: Mapping[Path, Any]) -> Any:
    fractional = any(value != int(value) for value in cells.values())
    changed = array.astype(float if fractional and array.dtype.kind != "O" else array.dtype)
    changed.flat[[path[0] for path in cells]] = list(cells.values())
    return changed


def _with_children(inputs: Any, changed: dict[Any, Any]) -> Any:
    if isinstance(inputs, tuple):
        keys = getattr(inputs, "_fields", range(len(inputs)))
        items = [changed.get(key, item) for key, item in zip(keys, inputs, strict=True)]
        return getattr(inputs, "_make", tuple)(items)
    result = copy.copy(inputs)
    for key, child in changed.items():
        if isinstance(result, dict | list) or is_instance(result, "xarray.Dataset"):
            result[key] = child
        else:
            object.__setattr__(result, key, child)  # a dataclass may be frozen
    return result


def _children(node: Any) -> Mapping[Any, Any]:
    if isinstance(node, dict) or is_instance(node, "xarray.Dataset"):
        return dict(node)
    if isinstance(node, list | tuple):
        return dict(zip(getattr(node, "_fields", range(len(node))), node, strict=True))
    if dataclasses.is_dataclass(node) and not isinstance(node, type):
        return {field.name: getattr(node, field.name) for field in dataclasses.fields(node)}
    return vars(node) if isinstance(node, SimpleNamespace) else {}


def _walk(node: Any, path: Path, name: str, family: str, keys: Path) -> Iterator[Number]:
    if _is_number(node):
        number = Number(float(node), name or "inputs", family, keys, family, path=path)
        yield number._replace(pointed=isinstance(node, float))
    elif is_instance(node, "pandas.DataFrame"):
        labels = _row_labels(node)
        for j, column in enumerate(node.columns):
            title = ".".join(filter(None, (name, *map(str, flat([column])))))
            yield from _cells(node.iloc[:, j].to_numpy(), labels, (*path, j), title)
    elif is_instance(node, "pandas.Series"):
        yield from _cells(node.to_numpy(), list(node.index), path, name or str(node.name))
    elif is_instance(node, "xarray.DataArray"):
        axes = [list(node.get_index(dimension)) for dimension in node.dims]
        labels = [tuple(map(list.__getitem__, axes, at)) for at in np.ndindex(node.shape)]
        yield from _cells(node.to_numpy(), labels, path, name or str(node.name))
    elif isinstance(node, np.ndarray):
        yield from _cells(node, list(np.ndindex(node.shape)), path, name or "inputs")
    else:
        indexed = isinstance(node, dict | list | tuple) and not hasattr(node, "_fields")
        for key, child in _children(node).items():
            if not name and isinstance(key, str):
                yield from _walk(child, (*path, key), key, key, ())
            else:
                step = subscripted("", flat([key])) if indexed else f".{key}"
                inner = (name or "inputs") + step
                yield from _walk(child, (*path, key), inner, family, (*keys, *flat([key])))


def _row_labels(frame: Any) -> list[Any]:
    """Return the index; where that is only a counter, the first column of distinct words."""
    if is_instance(frame.index, "pandas.RangeIndex"):
        for _, column in frame.items():
            if all(isinstance(cell, str) for cell in column) and column.is_unique:
                return list(column)
    return list(frame.index)


def _cells(array: Any, labels: list[Any], path: Path, family: str) -> Iterator[Number]:
    if array.dtype.kind in "iufO":
        for k, (label, value) in enumerate(zip(labels, array.ravel().tolist(), strict=True)):
            if _is_number(value):
                keys = flat([label])
                name = subscripted(family, keys)
                yield Number(float(value), name, family, keys, path, path=(*path, k), in_array=True)


def _is_number(node: Any) -> bool:
    return isinstance(node, Real) and not isinstance(node, bool) and math.isfinite(node)
