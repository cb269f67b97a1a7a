"""The public models, judged by the independent referee that lies beside them."""

import csv
import json
import subprocess
import sys
import warnings

import pytest

import iisframe

pytestmark = pytest.mark.corpus


def models(corpus, folder):
    return {path.name.split(".")[0]: path for path in sorted((corpus / folder).iterdir())}


def published(corpus, column):
    with open(corpus / "published.csv", encoding="utf-8") as file:
        return {row["model"]: float(row[column]) for row in csv.DictReader(file) if row[column]}


def accepted(corpus, path, iis):
    referee = corpus.parent / "referee.py"
    if not referee.is_file():
        assert iisframe.verify(path, iis).holds
        warnings.warn(f"no referee at {referee}: only iisframe's own check was run", stacklevel=2)
        return True
    command = [sys.executable, referee, path, "/dev/stdin"]
    return subprocess.run(command, input=json.dumps(iis.to_dict()), text=True).returncode == 0


@pytest.mark.parametrize(
    ("oracle", "method"), [("highs", "fast"), ("highs", "auto"), ("scip", "auto")]
)
def test_netlib_is_proven_exactly(corpus, oracle, method):
    for name, path in models(corpus, "netlib").items():
        iis = iisframe.find_iis(path, oracle=oracle, method=method)
        assert iis.proof == "exact", name
        assert accepted(corpus, path, iis), name


def test_chinnecks_models_are_proven_exactly(corpus):
    for name, path in models(corpus, "chinneck").items():
        iis = iisframe.find_iis(path)
        assert iis.proof == "exact", name
        assert iisframe.verify(path, iis).holds, name


def test_integer_models(corpus):
    for name, path in models(corpus, "mip").items():
        iis = iisframe.find_iis(path)
        assert iis.irreducible, name
        assert accepted(corpus, path, iis), name


def test_feasible_models(corpus):
    for name, path in models(corpus, "feasible").items():
        diagnosis = iisframe.diagnose(path)
        assert (diagnosis.status, diagnosis.unbounded) == ("feasible", name == "gas11"), name


def test_auto_has_few_rows(corpus):
    paths = models(corpus, "netlib")
    found = [iisframe.find_iis(paths[name]) for name in published(corpus, "fewest_rows_1997")]
    assert sum(member.kind == "constraint" for iis in found for member in iis.members) <= 310


def test_reverse_deletion_matches_the_published_rows(corpus):
    paths = models(corpus, "netlib")
    for name, rows in published(corpus, "reverse_deletion_rows_1997").items():
        iis = iisframe.find_iis(paths[name], method="deletion")
        assert sum(member.kind == "constraint" for member in iis.members) == rows, name


def test_exact_covers_match_the_published_minima(corpus):
    paths = models(corpus, "netlib")
    for name, least in published(corpus, "minimum_cover").items():
        cover = iisframe.find_cover(paths[name], method="exact")
        assert (cover.cost, cover.optimal) == (least, True), name


@pytest.mark.parametrize(
    ("name", "most"), [("IC-breast1", 11), ("IC-bupa", 83), ("IC-ionosphere", 6), ("IC-pima", 149)]
)
def test_default_covers_keep_as_many_rows_as_chinneck(corpus, name, most):
    assert iisframe.find_cover(models(corpus, "chinneck")[name]).cost <= most
