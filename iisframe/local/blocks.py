"""The equations in block triangular order (Tarjan 1972), to be solved one after another."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from iisframe.local.system import System
from iisframe.problem import Indices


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
