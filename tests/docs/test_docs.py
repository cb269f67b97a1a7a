"""The code in the README and the docs runs, and the output that they show is real."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def run(arguments, folder):
    shutil.copytree(ROOT / "docs" / "examples", folder / "docs" / "examples")
    command = [sys.executable, "-X", "utf8", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout


def missing_lines(shown, printed):
    """A page's own script has no stable line numbers, so those are left out."""
    lines = [line for line in shown.splitlines() if not re.search(r"Look at \w+\.py", line)]
    return [line for line in lines if line not in printed.splitlines()]


def case(page):
    heavy = "<!-- heavy -->" in page.read_text("utf-8")
    return pytest.param(page, id=page.name, marks=[pytest.mark.heavy] * heavy)


@pytest.mark.parametrize("page", [case(page) for page in PAGES if blocks(page, "python")])
def test_the_code_runs_and_prints_what_is_shown(page, tmp_path):
    (tmp_path / "page.py").write_text("\n".join(blocks(page, "python")), "utf-8")
    printed = run(["page.py"], tmp_path)
    for shown in blocks(page, "text"):
        assert missing_lines(shown, printed) == []


def test_the_readmes_command_prints_what_is_shown(tmp_path):
    arguments = re.search(r"bin/iisframe (.*)", PAGES[0].read_text("utf-8"))[1].split()
    printed = run(["-m", "iisframe", *arguments], tmp_path)
    assert printed.startswith(blocks(PAGES[0], "text")[0])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
