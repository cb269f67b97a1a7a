"""What programs and stored results rely on. These lists may grow, and never shrink."""

import inspect
import json

import pytest

import iisframe
from iisframe import filters, plugin
from iisframe.api.arguments import Shared
from systems import INF, system


@pytest.mark.parametrize(
    ("module", "names"),
    [
        (
            iisframe,
            "IIS Cover Diagnosis FeasibilityOracle IISFrameError Member ModelError OracleError "
            "Outcome Problem Repair Status UsageError Verdict diagnose find_conflicts find_cover "
            "find_each find_iis find_repair load verify watch write_iis",
        ),
        (
            plugin,
            "SOS Basis Condition Expression FeasibilityOracle Floats Indices Labels Limits Mask "
            "ModelError Node Objective OracleError Outcome Problem Reader Special UsageError "
            "Verdict WarmStartAdaptor hookimpl interruptible",
        ),
        (
            filters,
            "Search additive additive_deletion deletion elastic grouping neighbourhood polyhedron "
            "quickxplain reciprocal sensitivity",
        ),
    ],
)
def test_public_names(module, names):
    assert set(module.__all__) >= set(names.split())
    assert all(hasattr(module, name) for name in module.__all__)


def test_keywords():
    own = {
        "load": "source data max_file_bytes",
        "find_iis": "source method guide priority suspects seed executor shared",
        "find_each": "sources method guide priority seed executor shared",
        "find_conflicts": "source mode limit shared",
        "find_cover": "source method k shared",
        "find_repair": "source norm relative optimise shared",
        "diagnose": "source shared",
        "verify": "source result oracle time_limit",
        "write_iis": "pyomo_model iis_file_name solver",
    }
    for name, keywords in own.items():
        assert " ".join(inspect.signature(getattr(iisframe, name)).parameters) == keywords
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
        "norm": "l1",
        "cost": 1.5,
        "objective": None,
    }
    cover = {"result": "cover", "members": [BOUND], "cost": 1.0, "lower_bound": 1.0}
    assert saved(iisframe.find_cover(PROBLEM, hard="need")) == HEAD | point | cover
    conflicts = saved(iisframe.find_conflicts(PROBLEM).summary())
    assert conflicts.keys() - HEAD == {"result", "mode", "conflicts", "complete"}
    diagnosis = saved(iisframe.diagnose(PROBLEM)).keys() - HEAD
    assert diagnosis == {"result", "conflicts", "exhausted", "repair", "unbounded", "runaway"}
