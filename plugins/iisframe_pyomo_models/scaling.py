"""The model's own scaling factors, from its `scaling_factor` suffixes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

from pyomo.core import Suffix
from pyomo.core.base.block import BlockData

from iisframe.plugin import Scaling
from iisframe_pyomo_models.inventory import elements


def scaling_of(model: Any, constraints: Sequence[Any], variables: Sequence[Any]) -> Scaling:
    """IDAES keeps a suffix on every block. As in Pyomo, an outer one overrides an inner one."""
    factors: dict[int, float] = {}
    suffixes = model.component_objects(Suffix, active=True) if isinstance(model, BlockData) else ()
    for suffix in reversed([each for each in suffixes if each.local_name == "scaling_factor"]):
        for key, factor in suffix.items():
            if key is not None and isinstance(factor, Real) and 0 < abs(float(factor)) < math.inf:
                factors |= dict.fromkeys(map(id, elements(key)), abs(float(factor)))
    return Scaling(
        *(
            {k: factors[id(each)] for k, each in enumerate(components) if id(each) in factors}
            for components in (constraints, variables)
        )
    )
