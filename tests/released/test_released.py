"""What was written for or stored by a release still works. A folder holds each release's files."""

import io
import json
import re
import runpy
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

import iisframe
from iisframe.config import load_settings

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/surface.json"))
releases = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def accepts_the_same_calls(old, new):
    """Old parameters keep their place and default, and new ones are optional."""
    positional = [p for p in old if p[1].startswith("POSITIONAL")]
    added = [p for p in new if p not in old]
    optional = all(default is not None or kind.startswith("VAR") for _, kind, default in added)
    return new[: len(positional)] == positional and all(p in new for p in old) and optional


@releases
def test_public_names_signatures_and_flags(release):
    old = json.loads((release / "surface.json").read_text())
    new = runpy.run_path(str(HERE / "surface.py"))["surface"]()
    assert old.keys() - new.keys() == set()
    assert [k for k, v in old.items() if v and not accepts_the_same_calls(v, new[k])] == []


@releases
@pytest.mark.parametrize("name", ["find", "grouped", "conflicts", "diagnose"])
def test_stored_results_verify(release, name):
    saved = json.loads((release / f"{name}.json").read_text())
    assert iisframe.verify(release / "shop.lp", saved).holds


@releases
@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("find", iisframe.find_iis),
        ("diagnose", iisframe.diagnose),
        ("cover", iisframe.find_cover),
        ("repair", iisframe.find_repair),
        ("conflicts", lambda source: iisframe.find_conflicts(source).summary()),
    ],
)
def test_no_key_of_the_json_is_lost(release, name, call):
    old, new = (
        json.loads((release / f"{name}.json").read_text()),
        call(release / "shop.lp").to_dict(),
    )
    assert old.keys() <= new.keys()
    assert old["stats"].keys() <= new["stats"].keys()
    assert all(old.get(key) == new.get(key) for key in ("format", "result", "status", "cost"))


@releases
def test_stored_configuration_opens(release, monkeypatch):
    monkeypatch.chdir(release)
    settings = load_settings()
    assert (settings.oracle, settings.method, settings.max_file_bytes) == ("highs", "fast", 2**30)
    assert settings.options == {"highs": {"random_seed": 3}}


@pytest.mark.heavy
@releases
def test_the_programs_in_its_docs_run(release, tmp_path):
    command = ["git", "archive", release.name, "README.md", "docs"]
    archive = subprocess.run(command, cwd=HERE.parents[1], capture_output=True)
    if archive.returncode:
        pytest.skip("this needs a clone with its history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(tmp_path, filter="data")
    for page in tmp_path.rglob("*.md"):
        blocks = re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
        (tmp_path / "page.py").write_text("\n".join(blocks), "utf-8")
        done = subprocess.run([sys.executable, "page.py"], cwd=tmp_path, capture_output=True)
        assert done.returncode == 0, (page.name, done.stderr.decode())
