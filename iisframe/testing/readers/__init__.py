"""The conformance suite for readers."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

import pytest

from iisframe.oracle import installed_plugins
from iisframe.problem.reader import Reader
from iisframe.testing.readers.checks import checks_for
from iisframe.testing.readers.samples import Sample


class ReaderConformance:
    """Subclass it under a name that starts with `Test`, set `reader`, and write `build`.

    One test is made for each check that `supports` calls for; none is skipped.
    """

    #: The reader. It need not be installed: it is asked first while a check runs.
    reader: ClassVar[Reader]
    #: What it offers beyond names and numbers: any of "integer", "objective", "components",
    #: "repair", "fixed", "data", "coefficients" and "watch".
    supports: ClassVar[frozenset[str] | set[str]] = frozenset()
    #: An empty folder, for a `build` that writes a file.
    folder: Path

    def build(self, sample: Sample) -> Any:
        """Write the sample in the modelling layer, with its names; return the model or path."""
        raise NotImplementedError("a reader's conformance test must define build(sample)")

    def solve(self, model: Any) -> object:
        """Solve the model as a user of the layer would. Only "watch" needs it."""
        raise NotImplementedError('a reader that supports "watch" must define solve(model)')

    def pytest_generate_tests(self, metafunc: pytest.Metafunc) -> None:
        if "check" in metafunc.fixturenames:
            checks = checks_for(self.supports)
            metafunc.parametrize("check", checks, ids=[check.__name__ for check in checks])

    def test_conforms(
        self, check: Callable[[Any], None], tmp_path: Path, monkeypatch: pytest.MonkeyPatch
    ) -> None:
        plugins = installed_plugins()
        others = [each for each in plugins.readers if type(each) is not type(self.reader)]
        monkeypatch.setattr(plugins, "readers", [self.reader, *others])
        self.folder = tmp_path
        check(self)
