"""The shared keywords and the JSON. tests/released pins the rest of each release."""

import json

import iisframe
from iisframe.api.arguments import Shared
from systems import INF, system


def test_keywords():
    shared = "oracle hard groups weights time_limit solve_time_limit tolerance options progress"
    assert " ".join(Shared.__annotations__) == shared


PROBLEM = system({"need": (5, [2], INF)}, upper=1)
NEED = {"kind": "constraint", "name": "need", "side": "lower", "lower": 5.0}
BOUND = {"kind": "bound", "name": "x0", "side": "upper", "upper": 1.0}
HEAD = {"format": 1, "model": "test", "status": "infeasible", "notes": []}
FORMAT_1 = HEAD | {
    "result": "iis",
    "members": [NEED, BOUND],
    "irreducible": True,
    "proof": "exact",
    "marginal": False,
    "minimum": True,
    "gap": 3.0,
    "hard_members": [],
    "hard_conflict": False,
    "assumptions": [],
    "certificate": {"multipliers": {"need": "1"}},
}


def saved(result):
    record = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert " ".join(record.pop("stats")) == "oracle method solves iterations seconds stopped"
    return record


def test_the_json_of_an_iis():
    assert saved(iisframe.find_iis(PROBLEM)) == FORMAT_1
    assert iisframe.verify(PROBLEM, FORMAT_1).holds


def test_the_json_of_the_other_results():
    point = {"optimal": True, "point": {"x0": 2.5}}
    assert saved(iisframe.find_repair(PROBLEM)) == HEAD | point | {
        "result": "repair",
        "changes": [{"member": BOUND, "old": 1.0, "new": 2.5}],
        "data": [],
        "norm": "l1",
        "cost": 1.5,
        "objective": None,
    }
    cover = {"result": "cover", "members": [BOUND], "cost": 1.0, "lower_bound": 1.0}
    assert saved(iisframe.find_cover(PROBLEM, hard="need")) == HEAD | point | cover
    conflicts = saved(iisframe.find_conflicts(PROBLEM).summary())
    assert conflicts.keys() - HEAD == {"result", "mode", "conflicts", "complete"}
    diagnosis = saved(iisframe.diagnose(PROBLEM)).keys() - HEAD
    added = {"fixes", "every_fix", "repeats", "cut", "competing", "surplus", "point"}
    added |= {"edits", "tied", "scope", "signs", "culprits", "harmless", "zero", "in_use"}
    assert diagnosis - added == {
        "result",
        "conflicts",
        "exhausted",
        "repair",
        "unbounded",
        "runaway",
    }
