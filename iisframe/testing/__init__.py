"""The conformance suites for oracles and readers. They need pytest."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

import pytest

from iisframe.oracle import FeasibilityOracle, choose_oracle
from iisframe.oracle.registry import _by_name as oracle_named
from iisframe.testing.checks import Check, checks_for
from iisframe.testing.readers import ReaderConformance
from iisframe.testing.readers.samples import Sample
from iisframe.testing.subject import Subject

__all__ = ["OracleConformance", "ReaderConformance", "Sample"]


class OracleConformance:
    """Subclass it under a name that starts with `Test`, and set `oracle`.

    One test is made for each check that the oracle's declarations call for; none is skipped.
    """

    #: An oracle class, or the name of an installed one.
    oracle: ClassVar[type[FeasibilityOracle] | str]
    #: Solver options for every check.
    options: ClassVar[Mapping[str, Any]] = {}

    def pytest_generate_tests(self, metafunc: pytest.Metafunc) -> None:
        if "check" in metafunc.fixturenames:
            checks = checks_for(self._oracle_class())
            metafunc.parametrize("check", checks, ids=[check.__name__ for check in checks])

    def test_conforms(self, check: Check, capfd: pytest.CaptureFixture[str]) -> None:
        oracle = choose_oracle(self._oracle_class(), frozenset())
        with Subject(oracle, self.options) as subject:
            check(subject)
        printed = "".join(capfd.readouterr())
        assert not printed, f"an oracle must print nothing, but this one printed {printed!r}"

    def _oracle_class(self) -> type[FeasibilityOracle]:
        return oracle_named(self.oracle) if isinstance(self.oracle, str) else self.oracle
