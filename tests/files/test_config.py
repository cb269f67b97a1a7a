import math
import re
from pathlib import Path

import pytest

from iisframe.config import Settings, load_settings
from iisframe.errors import UsageError


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_defaults():
    assert load_settings(oracle=None, time_limit=None) == Settings()


def test_each_layer_beats_those_below(monkeypatch):
    Path("pyproject.toml").write_text('[tool.iisframe]\noracle = "d"\ntolerance = 1e-5')
    assert load_settings().oracle == "d"
    Path("iisframe.toml").write_text('oracle = "c"\nmethod = "fast"')
    assert load_settings().oracle == "c"
    monkeypatch.setenv("IISFRAME_ORACLE", "b")
    monkeypatch.setenv("IISFRAME_TIME_LIMIT", " 2.5 ")
    monkeypatch.setenv("IISFRAME_METHOD", "")
    assert load_settings().origins["oracle"] == "IISFRAME_ORACLE"
    settings = load_settings(oracle=int)
    assert settings == Settings(oracle=int, method="fast", time_limit=2.5, tolerance=1e-5)
    assert "oracle" not in settings.origins
    assert load_settings(time_limit=math.inf).time_limit is None


def test_the_nearest_files_apply(tmp_path, monkeypatch):
    inner = tmp_path / "a" / "b"
    inner.mkdir(parents=True)
    Path("iisframe.toml").write_text('oracle = "far"\nmethod = "far"')
    Path("a/iisframe.toml").write_text('oracle = "near"')
    Path("pyproject.toml").write_text("[tool.iisframe]\ntime_limit = 3")
    Path("a/pyproject.toml").write_text("[tool.other]")
    Path("a/b/pyproject.toml").write_text("broken, but not ours")
    monkeypatch.chdir(inner)
    assert load_settings() == Settings(oracle="near", time_limit=3)


def test_options_merge_by_key(monkeypatch):
    Path("pyproject.toml").write_text("[tool.iisframe.options.one]\na = 1\nb = 1\nc = 1\nd = 1")
    Path("iisframe.toml").write_text('[options.one]\nb = 2\n[options."p:q"]\nlp.threads = 2')
    monkeypatch.setenv("IISFRAME_OPTIONS", "{one = {c = 3}}")
    assert load_settings(options={"one": {"d": 4}}).options == {
        "one": {"a": 1, "b": 2, "c": 3, "d": 4},
        "p:q": {"lp.threads": 2},
    }
    assert load_settings().options["one"]["d"] == 1


def test_an_edit_takes_effect_at_once():
    for seconds in (1, 2):
        Path("iisframe.toml").write_text(f"time_limit = {seconds}")
        assert load_settings().time_limit == seconds


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_files_as_editors_save_them(encoding, newline):
    Path("iisframe.toml").write_bytes(f'# réglages{newline}oracle = "é"'.encode(encoding))
    assert load_settings().oracle == "é"


@pytest.mark.parametrize(
    ("text", "size"), [("5000", 5000), ("1e6", 10**6), ("8 GiB", 8 << 30), ("1.5mb", 1_500_000)]
)
def test_sizes(text, size, monkeypatch):
    monkeypatch.setenv("IISFRAME_MAX_FILE_BYTES", text)
    assert load_settings().max_file_bytes == size


@pytest.mark.parametrize("key", ["time_limit", "solve_time_limit", "tolerance", "max_file_bytes"])
@pytest.mark.parametrize("value", [math.nan, -1, True, "soon", [1]])
def test_bad_arguments(key, value):
    with pytest.raises(UsageError, match=f"^{key} must be .*, not {re.escape(repr(value))}"):
        load_settings(**{key: value})


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("iisframe.toml", "time_limt = 1", "Did you mean 'time_limit'"),
        ("iisframe.toml", "time-limit = 1", "Did you mean 'time_limit'"),
        ("iisframe.toml", "oracle = 3", "oracle must be a name"),
        ("iisframe.toml", "tolerance = 0", "tolerance must be"),
        ("iisframe.toml", "[options]\nthreads = 1", "a table for each oracle"),
        ("iisframe.toml", "\noracle = scip", "not valid TOML.*line 2"),
        ("iisframe.toml", "[tool.iisframe]\noracle = 'a'", "at the top of this file"),
        ("pyproject.toml", "[tool.iisframe]\noracel = 'a'", "Did you mean 'oracle'"),
        ("pyproject.toml", "[tool.iisframe]\noracle = ", "not valid TOML"),
        ("pyproject.toml", "[tool]\niisframe = 1", "must be a table"),
    ],
)
def test_a_fault_in_a_file_names_the_file(name, text, message):
    Path(name).write_text(text)
    with pytest.raises(UsageError, match=f"{name}: .*{message}"):
        load_settings()


@pytest.mark.parametrize(
    ("variable", "text", "message"),
    [
        ("IISFRAME_ORACEL", "a", "Did you mean 'IISFRAME_ORACLE'"),
        ("IISFRAME_TIME_LIMIT", "1,5", "IISFRAME_TIME_LIMIT: time_limit must be .* not '1,5'"),
        ("IISFRAME_TOLERANCE", "nan", "IISFRAME_TOLERANCE: tolerance must be"),
    ],
)
def test_a_fault_in_the_environment_names_the_variable(variable, text, message, monkeypatch):
    monkeypatch.setenv(variable, text)
    with pytest.raises(UsageError, match=message):
        load_settings()


@pytest.mark.parametrize(
    "value",
    ["[" * 5000 + "]" * 5000, "{a = " * 5000 + "1" + "}" * 5000, "{" + "a." * 2000 + "a = 1}"],
    ids=["arrays", "tables", "dotted keys"],
)
def test_deep_nesting_gets_one_short_line(value, monkeypatch):
    Path("pyproject.toml").write_text(f"[tool.other]\nkey = {value}")
    assert load_settings().options == {}
    monkeypatch.setenv("IISFRAME_OPTIONS", value)
    with pytest.raises(UsageError, match=r"^IISFRAME_OPTIONS: options .{1,150}$"):
        load_settings()
    Path("iisframe.toml").write_text(f"options = {value}")
    with pytest.raises(UsageError, match=r"iisframe.toml: .*nested more than 20 levels deep$"):
        load_settings()
