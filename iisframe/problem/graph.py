"""The graph in which constraints meet through the variables that they share."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from iisframe.problem.arrays import Floats, Indices, Mask, Sparse
from iisframe.problem.problem import Problem

_DIFFUSION_STEPS = 12
_HUB = 50  # times the mean degree


class Graph:
    """Its nodes are the rows, then the special constraints."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.incidence: Sparse = _incidence(problem)

    def nodes_of(self, active: Mask) -> Mask:
        return np.append(self.problem.rows_of(active), active[self.problem.slots.special])

    def by_member(self, nodes: Floats | Mask, columns: Floats | Mask) -> Floats:
        """Spread values on nodes and on columns over the members that sit there."""
        m = self.problem.n_rows
        return self.problem.slots.spread(nodes[:m], columns, nodes[m:])

    def members_of(self, nodes: Indices) -> Mask:
        """The members on some nodes, and on the columns that they touch."""
        chosen = np.zeros(self.incidence.shape[0], bool)
        chosen[nodes] = True
        columns = np.zeros(self.problem.n_columns, bool)
        columns[self.incidence[nodes].indices] = True
        members: Mask = self.by_member(chosen, columns).astype(bool) & self.problem.members
        return members

    def components(self, active: Mask) -> list[Indices]:
        """The nodes of each connected piece of a subsystem, smallest piece first."""
        nodes = np.flatnonzero(self.nodes_of(active))
        edges = _bipartite(self.incidence[nodes])
        labels = _csgraph().connected_components(edges, directed=False)[1][: len(nodes)]
        order = np.argsort(labels, kind="stable")
        pieces = np.split(nodes[order], np.flatnonzero(np.diff(labels[order])) + 1)
        return sorted(pieces, key=len)

    def pieces(self, active: Mask) -> Indices:
        """For each member, a number that it shares with its connected piece of a subsystem."""
        live = sp.diags_array(self.nodes_of(active).astype(np.float32))
        edges = _bipartite(sp.csr_array(live @ self.incidence))
        edges.eliminate_zeros()
        labels = _csgraph().connected_components(edges, directed=False)[1]
        count = self.incidence.shape[0]
        return self.by_member(labels[:count], labels[count:]).astype(int)

    def banded_order(self, active: Mask) -> Indices:
        """The nodes in an order that keeps neighbours close (Cuthill and McKee 1969).

        Hubs, such as a budget row or a capacity that every period uses, would make everything
        a neighbour of everything, so they connect nothing here.
        """
        nodes = np.flatnonzero(self.nodes_of(active))
        edges = _bipartite(self.incidence[nodes])
        degree = np.diff(edges.indptr)
        ordinary = sp.diags_array((degree <= _HUB * degree.mean()).astype(np.float32))
        edges = sp.csr_array(ordinary @ edges @ ordinary)
        order = _csgraph().reverse_cuthill_mckee(edges, symmetric_mode=True)[::-1]
        result: Indices = nodes[order[order < len(nodes)]]
        return result

    def closeness(self, active: Mask, seeds: Mask) -> Floats:
        """For each member, how much of a random walk from the seeds reaches it."""
        a, at = self.incidence, self.problem.slots
        live = self.nodes_of(active).astype(float)
        width = np.maximum(np.diff(a.indptr), 1)
        depth = np.maximum(a.T @ live, 1)
        on_seed = at.columns_of(seeds)
        source = a.T @ (self.nodes_of(seeds) / width) + on_seed
        heat = source
        for _ in range(_DIFFUSION_STEPS):
            heat = source + 0.7 * (a.T @ (live * (a @ (heat / depth)) / width))
        return self.by_member((a @ heat) / width, heat)


def _incidence(problem: Problem) -> Sparse:
    m, a = problem.n_rows, problem.matrix
    pairs = [(i, j) for i, part in problem.nonlinear.items() for j in part.columns]
    pairs += [(i, when.column) for i, when in problem.conditions.items()]
    for k, special in enumerate(problem.specials):
        in_sets = [j for sos in special.sets for j in sos.columns]
        pairs += [(m + k, j) for j in (*special.binaries, *special.integers, *in_sets)]
    extra = np.array(pairs, int).reshape(-1, 2)
    rows = np.append(np.repeat(np.arange(m), np.diff(a.indptr)), extra[:, 0])
    if problem.specials:
        owner = np.append(problem.owner, np.full(len(problem.specials), -1))[rows]
        rows = np.where(owner >= 0, m + owner, rows)
    shape = m + len(problem.specials), problem.n_columns
    ones = np.ones(len(rows), np.float32)
    incidence = sp.csr_array((ones, (rows, np.append(a.indices, extra[:, 1]))), shape)
    incidence.data[:] = 1
    return incidence


def _bipartite(incidence: Sparse) -> Sparse:
    return sp.block_array([[None, incidence], [incidence.T, None]], format="csr")


def _csgraph() -> Any:
    from scipy.sparse import csgraph  # slow to import, and small models never need it

    return csgraph
