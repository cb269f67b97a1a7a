"""The numbers in JSON, TOML and YAML, each named by its dotted path.

The standard parsers keep no positions. So each numeral is replaced by a serial number before the
text is parsed, and those that come out as values tell where they stood.
"""

from __future__ import annotations

import json
import re
import tomllib
from collections.abc import Callable, Iterator
from typing import Any

from iisframe.rebuild.numbers import Number, Text, grouped

_DATE = r"\d{4}-\d\d-\d\d(?:[T ]\d\d:[\d:.]+(?:[-+]\d\d:\d\d)?)?|\d\d?:\d\d[\d:.]*"
_NUMERAL = r"[-+]?(?:\d(?:_?\d)*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_TOKEN = re.compile(rf"{_DATE}|%YAML.*|(?<![\w.+\-\\|>&*])({_NUMERAL})(?![\w.\-])")
_SERIAL = re.compile(r"7357(\d{9})")


def in_json(text: Text) -> list[Number]:
    return _numbers(text, json.loads)


def in_toml(text: Text) -> list[Number]:
    return _numbers(text, tomllib.loads)


def in_yaml(text: Text) -> list[Number]:
    import yaml

    loader = getattr(
        yaml, "CBaseLoader", yaml.BaseLoader
    )  # it makes only strings, whatever the tag
    try:
        return _numbers(text, lambda marked: _one(list(yaml.load_all(marked, loader))))
    except yaml.YAMLError as error:
        raise ValueError(str(error)) from error


def _one(documents: list[Any]) -> Any:
    return documents[0] if len(documents) == 1 else documents


def _numbers(text: Text, parse: Callable[[str], Any]) -> list[Number]:
    numerals: list[re.Match[str]] = []

    def mark(token: re.Match[str]) -> str:
        if token[1] is None:
            return token[0]
        numerals.append(token)
        return f"7357{len(numerals) - 1:09}"

    def restore(key: Any) -> Any:
        if isinstance(key, int):
            return key
        return _SERIAL.sub(lambda serial: numerals[int(serial[1])][0], str(key))

    found = []
    for path, serial in _leaves(parse(_TOKEN.sub(mark, text.text)), (), set()):
        token, keys = numerals[serial], tuple(map(restore, path))
        name = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys)
        family = next((key for key in reversed(keys) if isinstance(key, str)), "")
        span, pointed = text.span(*token.span()), "." in token[0]
        value, name = float(token[0]), name.removeprefix(".")
        found.append(Number(value, name, family, keys, text.file, span, pointed=pointed))
    return grouped(found)


def _leaves(
    node: Any, path: tuple[Any, ...], seen: set[Any]
) -> Iterator[tuple[tuple[Any, ...], int]]:
    """Yield the path and the serial of each number. What YAML's aliases repeat comes once."""
    if isinstance(node, dict | list):
        if id(node) not in seen:
            seen.add(id(node))
            for key, child in node.items() if isinstance(node, dict) else enumerate(node):
                yield from _leaves(child, (*path, key), seen)
    elif (serial := _SERIAL.fullmatch(str(node))) and serial[0] not in seen:
        seen.add(serial[0])
        yield path, int(serial[1])
