"""The competition's command, judged by the rules of its format."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

from iisframe.analyses.competition.elements import find_elements
from iisframe.analyses.competition.solution import solution
from iisframe.api.arguments import prepare
from iisframe.cli import main
from systems import Judge, random_system, seeds

ODD = "min\nobj: x\nst\nspare: x + y <= 9\nodd: 2 x = 1\nbounds\ny <= 4\ngeneral\nx\nend\n"


def kept(problem, answer):
    """The numbers of each kept element with its certificate, and the bounds that come along."""
    at, name, elements, given = problem.slots, problem.labels.name, [], set()
    for i in range(problem.n_rows):
        entry = answer["rows"].get(name("row", i), {"action": "keep"})
        elements.append(({at.row_lower.start + i, at.row_upper.start + i}, entry))
    for j in range(problem.n_columns):
        fields = answer["columns"].get(name("column", j), {})
        entry = fields.get("integrality", {"action": "keep"})
        elements.append(({at.integer.start + j}, entry))
        for field, slot in ("lower_bound", at.col_lower), ("upper_bound", at.col_upper):
            if problem.integer[j] and entry["action"] == "keep":
                given.add(slot.start + j)
            else:
                elements.append(({slot.start + j}, fields.get(field, {"action": "keep"})))
    exist = set(np.flatnonzero(problem.members).tolist())
    keeps = [(numbers & exist, entry) for numbers, entry in elements if entry["action"] == "keep"]
    return [
        (numbers, entry.get("certificate")) for numbers, entry in keeps if numbers
    ], given & exist


def missed(problem, certificate):
    x = np.array([certificate.get(f"x{j}", 0) for j in range(problem.n_columns)], float)
    values = problem.matrix @ x
    misses = [problem.row_lower - values, values - problem.row_upper]
    misses += [problem.col_lower - x, x - problem.col_upper, 0 * x, abs(x - np.round(x))]
    return set(np.flatnonzero(np.concatenate(misses) > 1e-5).tolist())


@pytest.mark.parametrize("seed", seeds(40))
def test_every_answer_on_the_way_is_valid_and_the_last_is_fully_certified(seed):
    problem = random_system(seed, integer=True).replace(fixed=np.nan)
    problem = problem.replace(
        col_lower=np.where(problem.integer, np.maximum(problem.col_lower, -2), problem.col_lower),
        col_upper=np.where(problem.integer, np.minimum(problem.col_upper, 3), problem.col_upper),
    )
    judge, answers = Judge(problem), []
    find_elements(prepare(problem, {}), lambda raw: answers.append(solution(problem, raw)))
    assert bool(answers) != judge.feasible(judge.everything)
    for answer in answers:
        elements, given = kept(problem, answer)
        members = given.union(*(numbers for numbers, _ in elements))
        assert not judge.feasible(frozenset(members))
        for numbers, certificate in elements:
            if certificate is not None:
                assert set() < missed(problem, certificate) & members <= numbers
            crossed = (problem.col_lower > problem.col_upper)[problem.integer].any()
            assert certificate is not None or answer is not answers[-1] or crossed


def run(tmp_path, text, **env):
    (tmp_path / "model.lp").write_text(text)
    paths = [str(tmp_path / name) for name in ("model.lp", "answer.json")]
    return CliRunner().invoke(main, ["mipcc", *paths], env=env)


def test_the_command_lists_what_it_drops(tmp_path):
    assert run(tmp_path, ODD).output == "Kept 2 elements, 2 with a certificate.\n"
    answer = json.loads((tmp_path / "answer.json").read_text())
    relax = {"action": "relax"}
    assert answer["rows"]["spare"] == relax
    assert answer["columns"] == {
        "x": {"integrality": {"action": "keep", "certificate": {"x": 0.5}}},
        "y": {"lower_bound": relax, "upper_bound": relax},
    }


def test_a_feasible_model_leaves_no_file(tmp_path):
    result = run(tmp_path, ODD.replace("= 1", "= 2"))
    assert (result.exit_code, (tmp_path / "answer.json").exists()) == (3, False)
    assert "is feasible" in result.output


@pytest.mark.parametrize("limit", ["soon", "-1", "nan"])
def test_a_bad_time_limit_is_refused(tmp_path, limit):
    assert run(tmp_path, ODD, MIPCC_TIME_LIMIT=limit).exit_code == 2


def test_a_construct_that_the_format_lacks_is_refused(tmp_path):
    result = run(tmp_path, ODD.replace("end", "sos\ns: S1:: x:1 y:2\nend"))
    assert (result.exit_code, "only linear rows" in result.output) == (2, True)
