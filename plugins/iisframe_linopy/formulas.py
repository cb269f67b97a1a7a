"""How PyPSA makes the numbers of its model from a network's attributes.

A formula's parameters name what it reads: attributes of the component, `nom`, `min_pu` and the
like for those whose names differ by kind, and the facts of `sites.Sites`. None is taken on trust:
a datum is held as it is unless every formula that reads it gives the number that the model has.

PyPSA is not asked to rebuild instead, since even the smallest model takes it a second or more.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

NOMINAL = {
    **dict.fromkeys(("Generator", "Link", "Process", "StorageUnit"), "p_nom"),
    **dict.fromkeys(("Line", "Transformer"), "s_nom"),
    "Store": "e_nom",
}
KINDS = (*NOMINAL, "Load", "Bus", "GlobalConstraint")


class Formula(NamedTuple):
    """A term of the right-hand side of some constraints, or of a variable's coefficient in them."""

    #: A pattern for `Kind-constraint`. Those that components share are `Kind-balance0` for the
    #: balance at `bus0`, `Kind-cycle` for Kirchhoff's law, and `Kind-` and a global one's type.
    constraint: str
    value: Callable[..., Any]
    variable: str | None = None
    where: Callable[..., Any] | None = None
    #: The variable is that of so many snapshots before. None stands for each that the row has.
    lag: int | None = 0
    #: The value is known up to a factor, which is taken from the model.
    proportional: bool = False


class Hold(NamedTuple):
    """Attributes that act in some constraints in a way that is not followed. No name means all."""

    constraint: str
    attributes: tuple[str, ...] = ()
    where: Callable[..., Any] | None = None


def _share(share: Any, capacity: Any) -> Any:
    return np.where(share == 0, 0, share * capacity)  # the capacity may be infinite


def _rate(limit: Any) -> Any:
    return np.where(np.isnan(limit), 1, limit)


def _was_on(up_time_before: Any, down_time_before: Any) -> Any:
    return 1.0 * (up_time_before > 0) * (down_time_before == 0)


def _stays_on(step: Any, min_up_time: Any, up_time_before: Any, down_time_before: Any) -> Any:
    return -_was_on(up_time_before, down_time_before) * (up_time_before + step < min_up_time)


def _stays_off(step: Any, min_down_time: Any, down_time_before: Any) -> Any:
    return 1.0 - (down_time_before > 0) * (down_time_before + step < min_down_time)


def _was_off(up_time_before: Any, down_time_before: Any) -> Any:
    return -_was_on(up_time_before, down_time_before)


def _first_output(p_init: Any, committable: Any, was_on: Any) -> Any:
    return np.where((committable > 0) & (was_on == 0), 0, p_init)


def _first_rise(nom: Any, ramp_limit_up: Any, ramp_limit_start_up: Any, was_on: Any) -> Any:
    return was_on * nom * (_rate(ramp_limit_up) - _rate(ramp_limit_start_up))


def _is_fixed(committable: Any, nom_extendable: Any) -> Any:
    return (committable == 0) & (nom_extendable == 0)


def _is_first(step: Any) -> Any:
    return step == 0


def _is_first_of_a_unit(step: Any, committable: Any) -> Any:
    return (step == 0) & (committable > 0)


def _is_drawn_down(cyclic: Any) -> Any:
    return cyclic == 0


_ANY = r"\w+-"
_STORAGE = "(StorageUnit|Store)-"
_UP, _DOWN = (rf"{_ANY}(fix-|ext-|com-)?p-ramp_limit_{way}" for way in ("up", "down"))
_BEFORE = ("up_time_before", "down_time_before")

# The limits of operation, as shares of a capacity that is given, to be built, or committed.
_SHARES: dict[str, tuple[Callable[..., Any], Callable[..., Any], Callable[..., Any]]] = {
    "[pe]-lower": (
        lambda nom, min_pu: _share(min_pu, nom),
        lambda min_pu: -min_pu,
        lambda nom, min_pu: -min_pu * nom,
    ),
    "([pes]|p_dispatch)-upper": (
        lambda nom, max_pu: _share(max_pu, nom),
        lambda max_pu: -max_pu,
        lambda nom, max_pu: -max_pu * nom,
    ),
}

FORMULAS = (
    # Capacity
    *(Formula(f"{_ANY}fix-{limit}", each[0]) for limit, each in _SHARES.items()),
    *(Formula(f"{_ANY}ext-{limit}", each[1], "nom") for limit, each in _SHARES.items()),
    *(Formula(f"{_ANY}com-{limit}", each[2], "status") for limit, each in _SHARES.items()),
    Formula(f"{_ANY}fix-s-lower", lambda nom, max_pu: -_share(max_pu, nom)),
    Formula(f"{_ANY}ext-s-lower", lambda max_pu: max_pu, "nom"),
    Formula(f"{_ANY}fix-p_store-upper", lambda nom, min_pu: -_share(min_pu, nom)),
    Formula(f"{_ANY}ext-p_store-upper", lambda min_pu: min_pu, "nom"),
    Formula(f"{_ANY}fix-state_of_charge-upper", lambda nom, max_hours: _share(max_hours, nom)),
    Formula(f"{_ANY}ext-state_of_charge-upper", lambda max_hours: -max_hours, "nom"),
    Formula(f"{_ANY}ext-._nom-lower", lambda nom_min: nom_min),
    Formula(f"{_ANY}ext-._nom-upper", lambda nom_max: nom_max),
    Formula(f"{_ANY}._nom_modularity", lambda nom_mod: -nom_mod, "n_mod"),
    Formula(rf"{_ANY}(\w+_set|e_sum_m(in|ax))|Bus-nom_m(in|ax)_.+", lambda namesake: namesake),
    # Buses and cycles
    Formula("Load-balance", lambda p_set, sign: -sign * p_set),
    Formula("Link-balance0", lambda: -1.0, "p"),
    Formula(r"Link-balance[1-9]\d*|Process-balance\d+", lambda namesake: namesake, "p"),
    Formula("Line-cycle", lambda x: x, "s", lambda ac, typed: ac > typed, None, True),
    Formula("Line-cycle", lambda r: r, "s", lambda ac, typed: ac + typed == 0, None, True),
    Formula("Line-cycle", lambda length: length, "s", lambda typed: typed, None, True),
    Formula("Transformer-cycle", lambda x, s_nom: x / s_nom, "s", None, None, True),
    # Storage
    Formula("StorageUnit-energy_balance", lambda hours, inflow: -hours * inflow),
    Formula("StorageUnit-spill", lambda inflow: inflow),
    Formula(f"{_STORAGE}energy_balance", lambda initial: -initial, where=lambda starts: starts),
    Formula(
        "StorageUnit-energy_balance",
        lambda hours, efficiency_store: hours * efficiency_store,
        "p_store",
    ),
    Formula(
        "StorageUnit-energy_balance",
        lambda hours, efficiency_dispatch: -hours / efficiency_dispatch,
        "p_dispatch",
    ),
    Formula(
        f"{_STORAGE}energy_balance",
        lambda hours, standing_loss: (1 - standing_loss) ** hours,
        "level",
        lambda lag: lag != 0,
        lag=None,
    ),
    # Commitment
    Formula(f"{_ANY}com-transition-start-up", _was_off, where=_is_first),
    Formula(f"{_ANY}com-transition-shut-down", _was_on, where=_is_first),
    Formula(f"{_ANY}com-up-time", _stays_on, where=lambda step, min_up_time: step < min_up_time),
    Formula(
        f"{_ANY}com-down-time", _stays_off, where=lambda step, min_down_time: step < min_down_time
    ),
    Formula(f"{_ANY}com-up-time", lambda lag, min_up_time: lag < min_up_time, "start_up", lag=None),
    Formula(
        f"{_ANY}com-down-time",
        lambda lag, min_down_time: lag < min_down_time,
        "shut_down",
        lag=None,
    ),
    # Ramps
    Formula(_UP, lambda nom, ramp_limit_up: nom * _rate(ramp_limit_up), where=_is_fixed),
    Formula(_DOWN, lambda nom, ramp_limit_down: -nom * _rate(ramp_limit_down), where=_is_fixed),
    Formula(_UP, lambda ramp_limit_up: -_rate(ramp_limit_up), "nom"),
    Formula(_DOWN, lambda ramp_limit_down: _rate(ramp_limit_down), "nom"),
    Formula(f"{_UP}|{_DOWN}", _first_output, where=_is_first),
    Formula(_UP, _first_rise, where=_is_first_of_a_unit),
    Formula(
        _DOWN,
        lambda nom, ramp_limit_shut_down, was_on: -was_on * nom * _rate(ramp_limit_shut_down),
        where=_is_first_of_a_unit,
    ),
    Formula(_UP, lambda nom, ramp_limit_start_up: -nom * _rate(ramp_limit_start_up), "status"),
    Formula(
        _UP,
        lambda nom, ramp_limit_up, ramp_limit_start_up: (
            nom * (_rate(ramp_limit_start_up) - _rate(ramp_limit_up))
        ),
        "status",
        lag=1,
    ),
    Formula(
        _DOWN,
        lambda nom, ramp_limit_down, ramp_limit_shut_down: (
            nom * (_rate(ramp_limit_down) - _rate(ramp_limit_shut_down))
        ),
        "status",
    ),
    Formula(
        _DOWN, lambda nom, ramp_limit_shut_down: nom * _rate(ramp_limit_shut_down), "status", lag=1
    ),
    # Global constraints
    Formula("GlobalConstraint-own", lambda constant: constant),
    Formula(
        "Generator-primary_energy",
        lambda weight, emissions, efficiency: _share(emissions, weight / efficiency),
        "p",
    ),
    Formula(
        f"{_STORAGE}primary_energy",
        lambda emissions: -emissions,
        "level",
        lambda cyclic, last: (cyclic == 0) & (last > 0),
    ),
    Formula(
        f"{_STORAGE}primary_energy",
        lambda emissions, initial: -emissions * initial,
        where=_is_drawn_down,
    ),
    Formula(f"{_STORAGE}operational_limit", lambda initial: -initial, where=_is_drawn_down),
    Formula(
        "(Line|Link)-transmission_volume_expansion_limit", lambda length: length, "nom", lag=None
    ),
)

HOLDS = (
    # Whether the first snapshot has a ramp limit at all depends on them.
    Hold(f"{_UP}|{_DOWN}", _BEFORE),
    Hold(f"{_ANY}com-.*", (*_BEFORE, "min_up_time", "min_down_time"), lambda past: past == 0),
    Hold(f"{_UP}|{_DOWN}", ("p_init",), lambda resumed: resumed),
    Hold("Transformer-cycle", ("x", "s_nom"), lambda shunted: shunted),
    Hold("Transformer-fix-s-upper", ("x", "s_nom"), lambda typed: typed),
    Hold(f"{_STORAGE}operational_limit", ("initial",), lambda periods: periods),
    Hold(f"{_STORAGE}primary_energy", ("initial",), lambda periods, emissions: periods * emissions),
    Hold(rf"{_ANY}(loss|maint|v_ang|com-(ext|mod|partly|p-before|p-current)|.*(bigM|variable)).*"),
)

#: PyPSA's other constraints, in which no attribute stands that a formula reads.
UNAFFECTED = (
    rf"{_ANY}((fix|ext)-(p_dispatch|p_store|state_of_charge)-lower|\w+-p-fixed-upper)"
    r"|Bus(-meshed.*)?-nodal_balance|Kirchhoff-Voltage-Law|Carrier-growth_limit|CVaR-.*"
)
