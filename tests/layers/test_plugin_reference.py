"""The plugin reference has every name with its real signature, and the tutorial's reader works."""

import inspect
import re
import sys
from functools import reduce
from pathlib import Path
from types import ModuleType

import pytest

from iisframe import plugin
from iisframe.testing import ReaderConformance

DOCS = Path(__file__).parents[2] / "docs"
REFERENCE = (DOCS / "plugins.md").read_text("utf-8").partition("\n## Reference\n")[2]
FIRST_CELLS = " ".join(re.findall(r"^\| (.*?) \|", REFERENCE, re.M))


def written(call):
    signature = inspect.signature(call)
    own = [p for p in signature.parameters.values() if p.name != "self"]
    bare = inspect.Signature([p.replace(annotation=p.empty) for p in own])
    return str(bare).replace("'", '"')


def test_every_name_is_listed():
    assert [name for name in plugin.__all__ if not re.search(rf"`{name}\b", REFERENCE)] == []


def test_signatures_are_real():
    shown = dict(re.findall(r"`([\w.]+)(\(.*?\))`", FIRST_CELLS))
    assert shown == {name: written(reduce(getattr, name.split("."), plugin)) for name in shown}


@pytest.mark.parametrize("base", ["Reader", "Labels", "Data", "FeasibilityOracle"])
def test_every_method_is_listed(base):
    methods = inspect.getmembers(getattr(plugin, base), inspect.isroutine)
    names = [f"{base}.{name}" for name, _ in methods if not name.startswith("_")]
    assert [name for name in names if f"`{name}(" not in FIRST_CELLS] == []


class TestTheTutorialsReader(ReaderConformance):
    supports = frozenset({"integer", "components", "repair"})

    @classmethod
    def setup_class(cls):
        page = (DOCS / "readers.md").read_text("utf-8")
        module = sys.modules["toy_layer"] = ModuleType("toy_layer")
        exec("\n".join(re.findall(r"^```python\n(.*?)^```", page, re.M | re.S)), vars(module))
        cls.reader, cls.build = module.TestPlans.reader, module.TestPlans.build

    @classmethod
    def teardown_class(cls):
        del sys.modules["toy_layer"]
