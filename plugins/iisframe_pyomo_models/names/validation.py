"""Whether Pyomo would accept other values for Params."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from iisframe_pyomo_models.replay.numbers import Record
from iisframe_pyomo_models.replay.replay import MOST_WORK
from iisframe_pyomo_models.replay.rules import Rules, rule_of
from iisframe_pyomo_models.replay.world import ModelWorld


def accepts(rules: Rules, changes: Sequence[tuple[Any, Any, float]]) -> bool:
    """Return whether each Param takes its number at its index, and no other Param objects."""
    if any(number not in param.domain for param, _, number in changes):
        return False
    given = {(id(param), key): number for param, key, number in changes}
    names = {param.local_name for param, _, _ in changes}
    checks = [(param, key) for param, key, _ in changes]
    for param in rules.validated:
        if rules.sight(rule_of(param, "validate"), param.parent_block()).sees(names, set()):
            checks += [(param, key) for key in param._data]
    world = ModelWorld(Record(), MOST_WORK, {}, given)
    return all(_is_valid(world, param, key, given) for param, key in checks)


def _is_valid(world: ModelWorld, param: Any, key: Any, given: dict[Any, float]) -> bool:
    if (rule := rule_of(param, "validate")) is None:
        return True
    number = given.get((id(param), key), param._data.get(key))
    try:
        return bool(world.call(rule, param.parent_block(), key, getattr(number, "value", number)))
    except (AssertionError, ValueError):  # how some rules say no
        return False
    except Exception:  # it cannot be run on stand-ins, which says nothing of the number
        return True
