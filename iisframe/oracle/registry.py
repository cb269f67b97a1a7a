"""Choosing an oracle: by class, by name, or by what the model needs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeAlias

from iisframe.errors import OracleError, UsageError, suggestion
from iisframe.oracle.base import FeasibilityOracle
from iisframe.oracle.hooks import installed_plugins

OracleChoice: TypeAlias = str | type[FeasibilityOracle] | None

_CONSTRUCT_WORDS = {
    "linear": "linear constraints",
    "integer": "integer variables",
    "nonlinear": "nonlinear constraints",
    "indicator": "conditional constraints (indicators, disjunctions, semi-continuous variables)",
    "sos": "special ordered sets",
}


def oracle_name(oracle: type[FeasibilityOracle]) -> str:
    return oracle.name or oracle.__name__


def why_unavailable(oracle: type[FeasibilityOracle]) -> str | None:
    try:
        return oracle.unavailable()
    except Exception as error:
        return f"{type(error).__name__}: {error}"


def is_automatic(choice: OracleChoice) -> bool:
    return choice is None or (isinstance(choice, str) and choice.lower() == "auto")


def is_partial(oracle: type[FeasibilityOracle]) -> bool:
    """Whether it takes only some of the problems whose constructs it accepts."""
    owner = next(cls for cls in oracle.__mro__ if "refuses" in vars(cls))
    return owner is not FeasibilityOracle


def ranked(needs: frozenset[str]) -> Iterator[type[FeasibilityOracle]]:
    """The available oracles that may be chosen automatically and accept `needs`, best first."""
    offered = installed_plugins().oracles.values()
    able = [cls for cls in offered if cls.priority is not None and needs <= cls.accepts]
    able.sort(key=lambda cls: (-(cls.priority or 0), cls.name))
    return (cls for cls in able if why_unavailable(cls) is None)


def choose_oracle(choice: OracleChoice, needs: frozenset[str]) -> type[FeasibilityOracle]:
    """An available oracle that accepts `needs`, or an error that says why there is none."""
    if is_automatic(choice):
        if best := _automatic(needs):
            return best
        raise OracleError(f"no available oracle takes {_in_words(needs)}. See `iisframe oracles`.")
    oracle = _by_name(choice) if isinstance(choice, str) else choice
    if not (isinstance(oracle, type) and issubclass(oracle, FeasibilityOracle)):
        raise UsageError(f"oracle must be a name or a FeasibilityOracle class, not {choice!r}")
    if reason := why_unavailable(oracle):
        raise OracleError(f"the oracle {oracle_name(oracle)!r} is unavailable: {reason}")
    if missing := needs - oracle.accepts:
        other = _automatic(needs)
        raise OracleError(
            f"the oracle {oracle_name(oracle)!r} cannot take {_in_words(missing)}."
            + (f" {other.name!r} can, and is chosen if you name no oracle." if other else "")
        )
    return oracle


def _automatic(needs: frozenset[str]) -> type[FeasibilityOracle] | None:
    return next((cls for cls in ranked(needs) if not is_partial(cls)), None)


def _by_name(text: str) -> type[FeasibilityOracle]:
    plugins = installed_plugins()
    given, colon, argument = text.partition(":")
    known = [*plugins.oracles, *plugins.failures]
    name = given if given in known else {key.lower(): key for key in known}.get(given.lower())
    if name is None:
        raise UsageError(f"unknown oracle {given!r}. {suggestion(given, plugins.oracles)}")
    if name not in plugins.oracles:
        raise OracleError(f"the plugin {name!r} failed to load: {plugins.failures[name]}")
    if not colon:
        return plugins.oracles[name]
    # What follows the colon may be a solver's name, in which case matters only if it is known.
    spelled = plugins.oracles[name].variant(argument)
    if argument != argument.lower() and why_unavailable(spelled):
        lowered = plugins.oracles[name].variant(argument.lower())
        return spelled if why_unavailable(lowered) else lowered
    return spelled


def _in_words(needs: frozenset[str]) -> str:
    return " with ".join(_CONSTRUCT_WORDS[need] for need in sorted(needs - {"linear"} or needs))
