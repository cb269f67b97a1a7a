"""`help()` on each public call explains every parameter, and its example runs."""

import doctest
import inspect
import re
import shutil
from pathlib import Path

import pytest

import iisframe
from iisframe.api.arguments import Shared

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
CALLS = [f for f in (getattr(iisframe, name) for name in iisframe.__all__) if inspect.isfunction(f)]


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.__name__)
def test_help(call, tmp_path, monkeypatch):
    names = set()
    for name, parameter in inspect.signature(call).parameters.items():
        names |= Shared.__optional_keys__ if parameter.kind is parameter.VAR_KEYWORD else {name}
    assert [n for n in names if not re.search(rf"^ +\*?{n}: ", call.__doc__, re.M)] == []
    shutil.copytree(EXAMPLES, tmp_path / "docs" / "examples")
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(call.__doc__, {"iisframe": iisframe}, "", "", 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert tried
    assert not failed


def test_the_reference_has_the_real_signature_of_every_call():
    page = (Path(__file__).parents[2] / "docs" / "reference.md").read_text("utf-8")
    for name in iisframe.__all__:
        if inspect.isfunction(call := getattr(iisframe, name)):
            given = inspect.signature(call).parameters.values()
            bare = inspect.Signature([each.replace(annotation=each.empty) for each in given])
            assert f"`{name}{bare}`".replace("'", '"') in page
