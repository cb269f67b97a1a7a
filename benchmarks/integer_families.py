"""Write infeasible integer models of eight families, on which nothing was tuned."""

import argparse
import random
from itertools import combinations, product
from pathlib import Path

import highspy


def _binaries(model, *sizes):
    return {key: model.addBinary() for key in product(*map(range, sizes))}


def _over_budget(model, cost):
    """Ask for a cost halfway between the relaxation's and the optimum."""
    values = []
    for relaxed in True, False:
        model.setOptionValue("solve_relaxation", relaxed)
        model.minimize(cost)
        values.append(model.getObjectiveValue())
    model.addConstr(cost <= min(int(sum(values) / 2), values[1] - 1))


def colouring(model, rng):
    """Three colours for a random graph that is too dense for them."""
    nodes = 60
    x = _binaries(model, nodes, 3)
    for v in range(nodes):
        model.addConstr(sum(x[v, c] for c in range(3)) == 1)
    for (u, v), c in product(rng.sample([*combinations(range(nodes), 2)], 180), range(3)):
        model.addConstr(x[u, c] + x[v, c] <= 1)


def clauses(model, rng):
    """Random clauses of three literals, beyond the threshold."""
    x = [model.addBinary() for _ in range(60)]
    for _ in range(360):
        model.addConstr(sum(rng.choice([v, 1 - v]) for v in rng.sample(x, 3)) >= 1)


def latin_square(model, rng):
    """Half the cells are given, and one is wrong although it clashes with no other."""
    n = 9
    x = _binaries(model, n, n, n)
    for a, b in product(range(n), repeat=2):
        model.addConstr(sum(x[a, b, k] for k in range(n)) == 1)
        model.addConstr(sum(x[a, k, b] for k in range(n)) == 1)
        model.addConstr(sum(x[k, a, b] for k in range(n)) == 1)
    given = []
    for cell in rng.sample(sorted(x), len(x)):
        if len(given) < 58 and all(sum(map(int.__eq__, cell, other)) < 2 for other in given):
            given.append(cell)
            model.addConstr(x[cell] >= 1)


def packing(model, rng):
    """No three of the large items share a bin, and there is one too many of them."""
    bins = 4
    sizes = [rng.randint(34, 42) for _ in range(2 * bins + 1)] + [rng.randint(2, 6)] * 4
    x = _binaries(model, len(sizes), bins)
    for i in range(len(sizes)):
        model.addConstr(sum(x[i, b] for b in range(bins)) == 1)
    for b in range(bins):
        model.addConstr(sum(size * x[i, b] for i, size in enumerate(sizes)) <= 100)


def assignment(model, rng):
    """Jobs for machines with capacities, under a budget."""
    x = _binaries(model, jobs := 24, machines := 4)
    for j in range(jobs):
        model.addConstr(sum(x[j, m] for m in range(machines)) == 1)
    for m in range(machines):
        model.addConstr(sum(rng.randint(5, 25) * x[j, m] for j in range(jobs)) <= 70)
    _over_budget(model, sum(rng.randint(10, 50) * v for v in x.values()))


def facilities(model, rng):
    """Capacitated facility location, under a budget."""
    sites, clients = range(8), range(20)
    demand = [rng.randint(5, 35) for _ in clients]
    opened = [model.addBinary() for _ in sites]
    flow = {key: model.addVariable() for key in product(sites, clients)}
    for c in clients:
        model.addConstr(sum(flow[s, c] for s in sites) >= demand[c])
    for s in sites:
        model.addConstr(sum(flow[s, c] for c in clients) <= rng.randint(90, 160) * opened[s])
    fixed = sum(rng.randint(300, 600) * v for v in opened)
    _over_budget(model, fixed + sum(rng.randint(1, 12) * v for v in flow.values()))


def lot_sizing(model, rng):
    """One product with set-ups and stock, under a budget."""
    stock, cost = 0, 0
    for _ in range(24):
        made, setup, left = model.addVariable(), model.addBinary(), model.addVariable()
        model.addConstr(stock + made - left == rng.randint(10, 60))
        model.addConstr(made <= 200 * setup)
        stock, cost = left, cost + rng.randint(80, 160) * setup + left
    _over_budget(model, cost)


def landings(model, rng):
    """Aircraft land in windows, some minutes apart, and five come too close together."""
    starts = [rng.randint(0, 300) for _ in range(15)] + [rng.randint(150, 152) for _ in range(5)]
    rng.shuffle(starts)
    times = [model.addVariable(start, start + 20) for start in starts]
    for a, b in combinations(times, 2):
        first = model.addBinary()
        model.addConstr(b - a >= 6 - 400 * (1 - first))
        model.addConstr(a - b >= 6 - 400 * first)


FAMILIES = colouring, clauses, latin_square, packing, assignment, facilities, lot_sizing, landings


def write(family, seed, folder):
    """Write the model of a seed, unless it happens to be feasible."""
    model = highspy.Highs()
    model.silent()
    family(model, random.Random(seed))
    model.run()
    if model.getModelStatus().name == "kInfeasible":
        model.writeModel(str(folder / f"{family.__name__}_{seed}.mps"))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1])
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    for family, seed in product(FAMILIES, args.seeds):
        write(family, seed, args.folder)


if __name__ == "__main__":
    main()
