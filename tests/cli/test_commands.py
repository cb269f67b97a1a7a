import json
import math
from dataclasses import replace
from importlib.metadata import version

import pytest
from click.testing import CliRunner

from cli_support import SHORT, answer, iisframe
from iisframe import api
from iisframe.cli import main, oracles
from iisframe.oracle import FeasibilityOracle
from iisframe.oracle.hooks import Plugins
from report_samples import STATS, conflict, shortage

ANALYSES = ["diagnose", "find", "conflicts", "cover", "repair"]


def names(result):
    return sorted(member["name"] for member in result["members"])


def test_version_and_help():
    assert iisframe("--version").stdout == f"iisframe {version('iisframe')}\n"
    text = iisframe("--help").stdout
    assert all(f"\n  {name} " in text for name in [*ANALYSES, "verify", "run", "oracles"])


@pytest.mark.parametrize("command", ANALYSES)
def test_every_analysis_answers_and_checks(command, folder):
    told = iisframe(command, "short.lp", "--html", "report.html")
    assert (told.exit_code, told.stderr) == (0, "")
    assert "short.lp is infeasible" in told.stdout
    assert "short.lp is infeasible" in (folder / "report.html").read_text()
    assert iisframe(command, "short.lp", "--check").exit_code == 1
    assert answer(command, "short.lp")["status"] == "infeasible"
    fine = iisframe(command, "fine.lp", "--check")
    assert (fine.exit_code, "fine.lp is feasible" in fine.stdout) == (0, True)


def test_diagnose_gives_the_gap_the_line_and_the_fix():
    text = iisframe("diagnose", "short.lp", "--hard", "@bounds").stdout
    assert "at least 780, but the bounds allow at most 760: short by 20" in text
    assert "short.lp:4 (demand)" in text
    assert "limit of demand to 760 or less (now 780)" in text


def test_flags_arrive_as_keywords(monkeypatch):
    seen = {}
    monkeypatch.setattr(api, "find_iis", lambda _, **kw: seen.update(kw) or conflict(shortage()))
    flags = (
        "--oracle scip --method fast --hard a* --hard @bounds --weight x[a=b]=2.5 --seed 7 "
        "--guide keep=c --guide keep=d --priority columns --time-limit 9 --solve-time-limit 2 "
        "--tolerance 1e-6 --option threads=1 --option presolve=off --option log=False "
        "--group plants=coal --group plants=gas --group demand"
    )
    assert iisframe("find", "short.lp", *flags.split()).exit_code == 0
    assert callable(seen.pop("progress"))
    assert seen == {
        "oracle": "scip",
        "method": "fast",
        "hard": ("a*", "@bounds"),
        "weights": [("x[a=b]", 2.5)],
        "seed": 7,
        "suspects": False,
        "witnesses": False,
        "guide": {"keep": ["c", "d"]},
        "priority": "columns",
        "time_limit": 9,
        "solve_time_limit": 2,
        "tolerance": 1e-6,
        "options": {"threads": 1, "presolve": "off", "log": False},
        "groups": {"plants": ["coal", "gas"], "demand": ["demand"]},
        "executor": None,
    }


def test_find_marks_the_prime_suspects_on_request():
    assert "whole model feasible" not in iisframe("find", "short.lp").stdout
    assert "whole model feasible" in iisframe("find", "short.lp", "--suspects").stdout


def test_steering_changes_the_answer():
    assert names(answer("find", "twice.lp", "--guide", "remove=floor")) == ["coal", "demand", "gas"]
    assert names(answer("find", "short.lp", "--hard", "@bounds")) == ["demand"]
    assert names(answer("cover", "short.lp", "--weight", "gas=0.5")) == ["gas"]
    assert "Group plants" in iisframe("find", "short.lp", "--group", "plants=*a?").stdout


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        ("find missing.lp", "missing.lp"),
        ("find short.lp --method fats", "'fast'"),
        ("find short.lp --oracle hihgs", "'highs'"),
        ("find short.lp --hard nothing*", "nothing*"),
        ("find short.lp --weight demand", "PATTERN=W"),
        ("find short.lp --weight demand=heavy", "heavy"),
        ("find short.lp --guide kep=demand", "'keep'"),
        ("find short.lp --group families --group gas", "families"),
        ("find short.lp --time-limit -1", "time"),
        ("find short.lp --max-file-bytes 0.01kB", "limit of 10 bytes"),
        ("find short.lp --max-file-bytes lots", "'lots'"),
        ("find short.lp --data fine.lp", "AbstractModel"),
        ("find short.lp --html nowhere/report.html", "no folder"),
        ("find short.lp --html .", "is a folder"),
        ("find short.lp --write short.lp", "overwritten"),
        ("find short.lp --write conflict.txt", ".mps"),
        ("find short.lp fine.lp --html report.html", "one model"),
        ("find short.lp --jobs 2 --scheduler x", "not both"),
        ("cover short.lp --method best", "best"),
        ("verify short.lp fine.lp", "JSON"),
        ("verify short.lp missing.json", "missing.json"),
        ("run missing.py", "missing.py"),
        ("short.lp", "iisframe diagnose short.lp"),
    ],
)
def test_a_mistake_is_named_without_a_traceback(args, cause):
    told = iisframe(*args.split())
    assert (told.exit_code, told.stdout) == (2, "")
    assert cause in told.stderr


def test_a_crash_is_not_mistaken_for_infeasibility(monkeypatch):
    monkeypatch.setattr(api, "find_iis", lambda *_, **__: 1 / 0)
    told = CliRunner().invoke(main, ["find", "short.lp", "--check"])
    assert told.exit_code == 3
    assert "ZeroDivisionError" in told.stderr


def test_an_error_cannot_carry_escape_codes():
    told = iisframe("find", "\x1b[31m.lp", color=True)
    assert "\\x1b[31m.lp" in told.stderr


@pytest.mark.parametrize(
    ("stopped", "flags", "status"),
    [("time_limit", [], 3), ("time_limit", ["--check"], 1), ("interrupted", ["--check"], 130)],
)
def test_a_partial_answer_is_printed_with_its_status(monkeypatch, stopped, flags, status):
    partial = conflict(shortage(), irreducible=False, stats=replace(STATS, stopped=stopped))
    monkeypatch.setattr(api, "find_iis", lambda *_, **__: partial)
    told = iisframe("find", "short.lp", *flags)
    assert told.exit_code == status
    assert "best so far" in told.stdout


def test_json_is_strict(monkeypatch):
    odd = conflict(shortage(), stats=replace(STATS, seconds=math.nan))
    monkeypatch.setattr(api, "find_iis", lambda *_, **__: odd)
    assert answer("find", "short.lp")["stats"]["seconds"] is None


def test_a_failed_save_keeps_the_printed_answer(monkeypatch, folder):
    (folder / "out").mkdir()
    monkeypatch.setattr(
        api, "find_iis", lambda *_, **__: (folder / "out").rmdir() or conflict(shortage(), [1])
    )
    told = iisframe("find", "short.lp", "--html", "out/report.html")
    assert told.exit_code == 2
    assert "short by 20" in told.stdout


def test_each_conflict_is_written_as_a_model():
    iisframe("diagnose", "twice.lp", "--write", "part.lp")
    parts = [answer("find", name) for name in ("part.lp", "part-2.lp")]
    assert sorted(map(names, parts)) == [["ceiling", "floor"], ["coal", "demand", "gas"]]
    assert "no conflict to write" in iisframe("find", "fine.lp", "--write", "none.lp").stderr


def test_conflicts_are_printed_before_the_search_ends(monkeypatch):
    def stream(*_, **__):
        yield conflict(shortage(), [1])
        raise KeyboardInterrupt

    monkeypatch.setattr(api, "find_conflicts", stream)
    told = iisframe("conflicts", "short.lp")
    assert told.exit_code == 130
    assert "Conflict 1" in told.stdout


def test_conflicts_say_whether_there_are_more():
    assert "2 independent conflicts. Without them" in iisframe("conflicts", "twice.lp").stdout
    limited = iisframe("conflicts", "twice.lp", "--limit", 1)
    assert (limited.exit_code, "there may be more" in limited.stdout) == (0, True)


@pytest.mark.parametrize("command", ["find", "conflicts", "diagnose"])
def test_verify_accepts_a_result_only_for_its_model(command, folder):
    saved = iisframe(command, "short.lp", "--json").stdout
    (folder / "result.json").write_text(saved, encoding="utf-16")
    told = iisframe("verify", "short.lp", "result.json")
    assert (told.exit_code, told.stdout.partition(":")[0]) == (0, "Verified")
    told = iisframe("verify", "fine.lp", "-", "--json", input=saved)
    assert (told.exit_code, json.loads(told.stdout)["holds"]) == (1, False)


def test_a_batch_outlives_a_bad_file():
    told = iisframe("find", "short.lp", "missing.lp", "fine.lp", "--json")
    assert told.exit_code == 2
    assert "missing.lp" in told.stderr
    outcomes = [(r["source"], r.get("status")) for r in json.loads(told.stdout)]
    assert outcomes == [("short.lp", "infeasible"), ("missing.lp", None), ("fine.lp", "feasible")]
    assert iisframe("find", "fine.lp", "short.lp", "--check").exit_code == 1
    limited = answer("find", "twice.lp", "short.lp", "twice.lp", "--max-file-bytes", len(SHORT))
    assert [result.get("status") for result in limited] == [None, "infeasible", None]


def test_logging_is_off_until_asked_for():
    assert "iisframe" in iisframe("find", "short.lp", "--log", "debug").stderr
    assert iisframe("find", "short.lp").stderr == ""


def test_oracles_lists_what_works_and_what_does_not(monkeypatch):
    assert "takes: linear, integer" in iisframe("oracles").stdout

    class Absent(FeasibilityOracle):
        name = "absent"

        @classmethod
        def unavailable(cls):
            return "install absent-solver"

    plugins = Plugins({"absent": Absent}, [], {"broken": "ImportError: no such thing"})
    monkeypatch.setattr(oracles, "installed_plugins", lambda: plugins)
    text = iisframe("oracles").stdout
    assert "unavailable: install absent-solver" in text
    assert "The plugin broken failed to load\n  ImportError: no such thing" in text
    assert answer("oracles")["oracles"][0]["available"] is False


SCRIPT = """
import sys
import pyomo.environ as pyo

m = pyo.ConcreteModel("plan")
m.x = pyo.Var(bounds=(0, 5))
m.need = pyo.Constraint(expr=m.x >= float(sys.argv[1]))
m.cost = pyo.Objective(expr=m.x)
pyo.SolverFactory("highs").solve(m, load_solutions=False)
print("given", sys.argv[1:])
sys.exit(int(sys.argv[2]))
"""


def test_run_diagnoses_a_failed_solve_and_passes_the_rest_through(folder):
    (folder / "plan.py").write_text(SCRIPT)
    told = iisframe("run", "plan.py", 7, 0, "--json")
    assert told.exit_code == 0
    assert told.stdout.count("plan is infeasible") == 1
    assert "given ['7', '0', '--json']" in told.stdout
    assert iisframe("run", "--check", "plan.py", 7, 0).exit_code == 1
    assert iisframe("run", "--check", "plan.py", 3, 0).exit_code == 0
    assert iisframe("run", "plan.py", 3, 9).exit_code == 9
    (found,) = json.loads(iisframe("run", "--json", "plan.py", 7, 0).stdout)
    assert names(found["conflicts"][0]) == ["need", "x"]
