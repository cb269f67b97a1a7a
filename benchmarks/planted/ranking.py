"""Compares the weights of the ranking with a fit to mistakes planted in others' scripts.

    python benchmarks/planted/ranking.py collect FOLDER [CASE...]   # into FOLDER/clues
    python benchmarks/planted/ranking.py fit FOLDER...

A FOLDER is one that plant.py made. The fit is a conditional logit, drawn towards today's weights,
and is scored on scripts that it has not seen.
"""

import json
import os
import shutil
import sys
import tempfile
import time
import zlib
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp
from score import finds

from iisframe.analyses.edits import advice, publishing, ranking, rebuilding
from iisframe.analyses.edits.candidate import Rule
from iisframe.watching import run_script

FOLDS = 5
PULL = 1.0  # towards the expected weights
#: The weights before any fit. They decide wherever the planted mistakes show little.
EXPECTED = dict(ranking.WEIGHTS)
HELD = {
    "change",
    "room to spare",
    "special",
    "scaled",
    "by chance alike",
    "switched off",
    "overridden bound",
    "penalty",
    "together",
    "odd row",
    "diagonal",
    "negative",
    "slip odds",
}


def clues_of(case):
    """Run the script in the working folder, and return every candidate with all its clues."""
    found = []

    def record(search):
        for candidate in search.found:
            if not candidate.examined:
                candidate.clues |= search.outcome(candidate)
                candidate.examined = True
        before = list(search.found)
        rebuilding.rebuild(search)
        for candidate in dict.fromkeys([*before, *search.found]):
            edit, change = publishing.as_edit(search, candidate), candidate.change
            found.append(
                {
                    "clues": candidate.clues,
                    "family": str(change.family[:2]) if isinstance(change, Rule) else None,
                    "planted": finds(edit.to_dict(), case),
                    "dropped": candidate not in search.found,
                    "text": f"{edit.location}: {edit.text}",
                }
            )

    advice.rebuild = record
    _, reports = run_script("model_script.py", on_diagnosis=lambda _: None, rerun=True)
    scope = reports[0].to_dict()["scope"]
    return {"candidates": found, "scope": scope, "notes": reports[0].notes}


def collect(folder, *names):
    """Each case runs in a child of this process, which has imported the libraries once."""
    folder = Path(folder).resolve()
    (folder / "clues").mkdir(exist_ok=True)
    for name, case in json.loads((folder / "key.json").read_text()).items():
        if names and name not in names:
            continue
        with tempfile.TemporaryDirectory() as scratch:
            if not (child := os.fork()):
                try:
                    os.chdir(shutil.copytree(folder / name, scratch, dirs_exist_ok=True))
                    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
                    os.dup2(
                        os.open(
                            folder / "clues" / f"{name}.log", os.O_WRONLY | os.O_CREAT | os.O_TRUNC
                        ),
                        2,
                    )
                    record = case | clues_of(case) | {"cpu": time.process_time()}
                    (folder / "clues" / f"{name}.json").write_text(json.dumps(record))
                finally:
                    os._exit(0)
            os.waitpid(child, 0)


class Case:
    def __init__(self, path, names):
        self.name, self.record = f"{path.parents[1].name}/{path.stem}", json.loads(path.read_text())
        self.found = found = [x for x in self.record["candidates"] if not x["dropped"]]
        clues = [*(x["clues"] for x in found), {"something else": 1}]
        self.clues = np.array([[each.get(name, 0) for name in names] for each in clues], float)
        planted = [x["planted"] for x in found]
        self.planted = np.array([*planted, not any(planted)])
        families = [x["family"] or k for k, x in enumerate(found)]
        self.groups = np.array([families.index(family) for family in families], int)
        self.fold = zlib.crc32(self.record["source"].encode()) % FOLDS

    def loss(self, weights):
        scores = self.clues @ weights
        every, right = logsumexp(scores), logsumexp(scores[self.planted])
        shares = np.exp(scores - every) - np.exp(np.minimum(scores - right, 0)) * self.planted
        return every - right, shares @ self.clues

    def judged(self, weights):
        """Return the place of the planted mistake, and the chance of the first edit."""
        scores = self.clues @ weights
        chances = np.bincount(self.groups, np.exp(scores - logsumexp(scores))[:-1])
        order = [k for k in np.argsort(-chances, kind="stable") if chances[k]]
        places = [n for n, k in enumerate(order, 1) if self.planted[:-1][self.groups == k].any()]
        return (places or [np.inf])[0], chances.max(initial=0)


def fitted(cases, names):
    expected = np.array([EXPECTED[name] for name in names])
    pull = np.array([1e4 if name in HELD else PULL for name in names])
    # A script with many cases counts for less in each.
    sources = [case.record["source"] for case in cases]
    shares = [min(1, 8 / sources.count(source)) for source in sources]

    def loss(weights):
        total, slope = pull @ (weights - expected) ** 2 / 2, pull * (weights - expected)
        for case, share in zip(cases, shares, strict=True):
            own = case.loss(weights)
            total, slope = total + share * own[0], slope + share * own[1]
        return total, slope

    return minimize(loss, expected, jac=True, method="L-BFGS-B").x


def show(title, cases, results):
    places, chances = np.array(results).T
    values = np.array([case.record["kind"] == "value" for case in cases])
    for kind, chosen in ("values", values), ("rules", ~values), ("all", values | ~values):
        first, three, any_ = (np.mean(places[chosen] <= k) for k in (1, 3, 1000))
        print(f"{title}, {kind}: {chosen.sum()} cases, first {first:.0%}, ", end="")
        print(f"first three {three:.0%}, found {any_:.0%}")
    clear = chances >= ranking.CLEAR
    rightly = np.mean(places[clear] == 1)
    print(f"{title}: one suspect named in {clear.mean():.0%}, rightly in {rightly:.0%}")


def fit(*folders):
    names = list(ranking.WEIGHTS)
    cases = [Case(path, names) for f in folders for path in sorted(Path(f).glob("clues/*.json"))]
    current = np.array(list(ranking.WEIGHTS.values()))
    show("today's weights", cases, [case.judged(current) for case in cases])
    folds = [fitted([case for case in cases if case.fold != k], names) for k in range(FOLDS)]
    show("on unseen scripts", cases, [case.judged(folds[case.fold]) for case in cases])
    weights = fitted(cases, names)
    print(json.dumps({name: round(w, 1) for name, w in zip(names, weights, strict=True)}))
    return cases, weights


if __name__ == "__main__":
    {"collect": collect, "fit": fit}[sys.argv[1]](*sys.argv[2:])
