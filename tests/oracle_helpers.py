"""What the tests of oracles share."""

import runpy
from functools import cache
from pathlib import Path

import pytest

from iisframe.errors import OracleError
from iisframe.oracle import choose_oracle

EXAMPLE = Path(__file__).parent.parent / "plugins" / "example"


def oracle_class(name):
    return choose_oracle(name, frozenset())


def needs(name):
    """Skip, saying what to install, where an oracle is unavailable."""
    try:
        oracle_class(name)
    except OracleError as error:
        return pytest.mark.skip(reason=str(error))
    return pytest.mark.skipif(False, reason="")


def each(*names):
    return pytest.mark.parametrize("name", [pytest.param(n, marks=needs(n)) for n in names])


def check(name, problem, seconds=30.0, **settings):
    return oracle_class(name)(problem, **settings).check(problem.members, seconds)


@cache
def example_oracle():
    """The example's class, whether or not its package is installed."""
    return runpy.run_path(str(EXAMPLE / "iisframe_scipy.py"))["ScipyOracle"]
