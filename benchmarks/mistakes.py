"""One mistake planted in the data of a feasible model: does `diagnose` lead with it?

Each case draws a model's data, then a Param, one of its values and a kind of mistake, all
uniformly, and is kept if a solver finds the model feasible before and infeasible after. Every fix
is then set in the model and solved through Pyomo, at its value and halfway to its furthest.
"""

import argparse
import logging
import random
import time
from collections import Counter, defaultdict
from contextlib import contextmanager

import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory

import iisframe
from common import print_header, print_row
from sound_models import MODELS

KINDS = ("factor of 10", "factor of 1,000", "sign", "swapped digits", "tight cap")


def is_feasible(model):
    """True or False; None if the solver cannot say."""
    curved = any(
        c.body.polynomial_degree() > 1 for c in model.component_data_objects(pyo.Constraint)
    )
    solver = SolverFactory("scip_direct" if curved else "highs")
    options = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
    ending = solver.solve(model, time_limit=30, **options).termination_condition.name
    return {"convergenceCriteriaSatisfied": True, "provenInfeasible": False}.get(ending)


def mistyped(value, kind, rng):
    if kind.startswith("factor"):
        return float(f"{value * (10 if kind.endswith('10') else 1000) ** rng.choice([1, -1]):.12g}")
    if kind == "swapped digits":
        text = list(f"{value:g}")
        first = next(k for k, digit in enumerate(text) if digit not in "0.")
        for second in [k for k in range(first + 1, len(text)) if text[k] != "."][:1]:
            text[first], text[second] = text[second], text[first]
        return float("".join(text))
    return -value if kind == "sign" else float(f"{value * rng.uniform(0.5, 0.9):.3g}")


def planted(build, kind, rng):
    """An infeasible model, and the datum that makes it so."""
    while True:
        model = build(rng)
        model.nothing = pyo.Objective(expr=0)
        if not is_feasible(model):
            continue
        params = list(model.component_objects(pyo.Param))
        params = [p for p in params if kind != "tight cap" or p.name in model.caps]
        for _ in range(20):
            datum = rng.choice([each for each in rng.choice(params).values() if each.value])
            right, datum.value = datum.value, mistyped(datum.value, kind, rng)
            if is_feasible(model) is False:
                return model, datum, right
            datum.value = right


def params_of(fix):
    """Its mutable Params or fixed variables; none for a limit or a plain number."""
    parts = fix.component if isinstance(fix.component, tuple) else (fix.component,)
    return () if fix.members or not all(hasattr(part, "set_value") for part in parts) else parts


@contextmanager
def applied(fix, value):
    """Set a fix through Pyomo alone."""
    before = [part.value for part in params_of(fix)]
    for part, old in zip(params_of(fix), before, strict=True):
        part.value = old * value if fix.factor else value
    yield
    for part, old in zip(params_of(fix), before, strict=True):
        part.value = old


def works(model, fix):
    values = [fix.new]
    if fix.furthest is not None:
        reach = 10 * max(abs(fix.new), abs(fix.old))
        values.append(fix.new + max(min(fix.furthest - fix.new, reach), -reach) / 2)
    for value in values:
        with applied(fix, value):
            feasible = is_feasible(model)
        if not feasible:
            return False
    return True


def judge(model, datum, right, verbose):
    started = time.process_time()
    report = iisframe.diagnose(model)
    seconds = time.process_time() - started
    names = [edit.name for edit in report.edits]
    typed = list(filter(params_of, report.fixes))
    failing = [fix for fix in typed if not works(model, fix)]
    score = Counter(
        cases=1,
        first=names[:1] == [datum.name],
        three=datum.name in names[:3],
        fixes=len(typed),
        failing=len(failing),
        seconds=seconds,
    )
    if failing or (verbose and not score["first"]):
        place = names.index(datum.name) + 1 if datum.name in names else None
        print(f"{model.name}: {datum.name} = {datum.value:g} for {right:g} is fix {place}", end=" ")
        print(f"of {len(names)}; first {report.edits[:1]}; failing {failing}")
    return score


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=210)
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--verbose", action="store_true", help="list the cases that are missed")
    args = parser.parse_args()
    logging.getLogger("pyomo").setLevel(logging.ERROR)
    scores = defaultdict(Counter, {key: Counter() for key in (*args.models, *KINDS, "all")})
    for k in range(args.cases):
        name, kind = args.models[k % len(args.models)], KINDS[k // len(args.models) % len(KINDS)]
        case = planted(MODELS[name], kind, random.Random(f"{args.seed} {k}"))
        score = judge(*case, args.verbose)
        for key in name, kind, "all":
            scores[key].update(score)
    print_header("", "cases", "first", "first three", "fixes", "that fail", "seconds a case")
    for key, s in scores.items():
        if n := s["cases"]:
            shares = (f"{s[column] / n:.0%}" for column in ("first", "three"))
            print_row(key, n, *shares, s["fixes"], s["failing"], f"{s['seconds'] / n:.2f}")


if __name__ == "__main__":
    main()
