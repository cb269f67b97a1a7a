import pytest

from cli_support import FEASIBLE, SHORT, TWICE


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """A working directory with short.lp, twice.lp and fine.lp."""
    for name, text in {"short.lp": SHORT, "twice.lp": TWICE, "fine.lp": FEASIBLE}.items():
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    return tmp_path
