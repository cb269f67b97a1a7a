"""The equations in block triangular order (Tarjan 1972), to be solved one after another."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from iisframe.local.system import System
from iisframe.problem import Floats, Indices


def degrees_of_freedom(system: System) -> int:
    """Return how many more free variables there are than equations."""
    equations = system.live & (system.limits.row_lower == system.limits.row_upper)
    return int(np.count_nonzero(system.free & system.used) - np.count_nonzero(equations))


def stages(system: System) -> Iterator[tuple[Indices, Indices]]:
    """Yield square sets of rows and columns, each of which needs only those before it.

    A stage holds all the blocks that are ready. Spare equations and spare variables are in none.
    """
    from scipy.sparse import csgraph  # slow to import, and linear models never need it

    limits = system.limits
    rows = np.flatnonzero(system.live & (limits.row_lower == limits.row_upper))
    columns = np.flatnonzero(system.free & system.used)
    pattern = sp.csr_array(system.rows.pattern[rows][:, columns])
    partner = csgraph.maximum_bipartite_matching(pattern, perm_type="column")
    if (partner >= 0).all() and 0 < len(rows) < len(columns):
        # Those left over keep their values, and a narrow range marks a design variable.
        # The prices are whole, so that rounding cannot blur a tie.
        prices = sp.diags_array(np.round(200 - 100 * _relative_widths(system)[columns]))
        partner = csgraph.min_weight_full_bipartite_matching(sp.csr_array(pattern @ prices))[1]
    matched = np.flatnonzero(partner >= 0)
    rows, columns = rows[matched], columns[partner[matched]]
    needs = sp.coo_array(pattern[matched][:, partner[matched]])
    count, block = csgraph.connected_components(needs, connection="strong")
    later, earlier = block[needs.coords[0]], block[needs.coords[1]]
    waiting = np.ones(count, bool)
    while waiting.any():
        ready = waiting.copy()
        ready[later[waiting[earlier] & (later != earlier)]] = False
        yield rows[ready[block]], columns[ready[block]]
        waiting &= ~ready


def _relative_widths(system: System) -> Floats:
    """Return each range over the size of its ends: at most one."""
    lower, upper = system.limits.col_lower, system.limits.col_upper
    with np.errstate(all="ignore"):
        widths = (upper - lower) / np.maximum(np.abs(lower), np.abs(upper))
    capped: Floats = np.fmin(widths, 1.0)
    return capped
