"""The numbers of a CP-SAT script are traced in whole steps, and patched."""

from pathlib import Path

import pytest

from iisframe.watching.runner import run_script

pytestmark = pytest.mark.heavy


@pytest.mark.parametrize(
    ("script", "right", "wrong"),
    [
        ("shop.py", "(0, 6), (1, 2)", "(0, 60), (1, 2)"),
        ("project.py", '"plaster": 3', '"plaster": 30'),
    ],
)
def test_a_duration_or_a_demand_is_patched(tmp_path, monkeypatch, script, right, wrong):
    pytest.importorskip("ortools")
    text = Path(__file__).with_name("cp_sat").joinpath(script).read_text()
    (tmp_path / script).write_text(text.replace(right, wrong))
    monkeypatch.chdir(tmp_path)
    [report] = run_script(script, on_diagnosis=lambda _: None, rerun=True)[1]
    [added] = [line for line in report.edits[0].patch.splitlines() if line.startswith("+ ")]
    assert added[1:] in text.splitlines()
