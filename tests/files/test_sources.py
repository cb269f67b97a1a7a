"""Files as people save them, and the choice of a reader."""

import bz2
import gzip
import lzma
import random
import subprocess
import sys
import tracemalloc
import zipfile
from contextlib import suppress

import pytest

import iisframe
from iisframe import readers
from iisframe.config import Settings
from iisframe.errors import ModelError, UsageError
from iisframe.oracle.hooks import Plugins
from iisframe.plugin import Problem, Reader

TEXTS = {
    "lp": "Maximize\n o: café\nSubject To\n coût€: 2 café >= 4\nBounds\n café <= 1\nEnd\n",
    "mps": "NAME m\nROWS\n N o\n G coût€\nCOLUMNS\n café o 1 coût€ 2\nRHS\n R coût€ 4\n"
    "BOUNDS\n UP B café 1\nENDATA\n",
}
MODEL = {"coût€": (4, {"café": 2}, float("inf"))}, {"café": (0, 1, False)}
SAVED = {
    **{
        encoding: ("m.{}", lambda text, encoding=encoding: text.encode(encoding))
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": ("m.{}", lambda text: text.replace("\n", "\r\n")),
    "cr": ("m.{}", lambda text: text.replace("\n", "\r")),
    "tabs": ("m.{}", lambda text: text.replace(" ", "\t")),
    "no final newline": ("m.{}", str.rstrip),
    "end-of-file mark": ("m.{}", lambda text: text + "\x1a"),
    "path": ("mon modèle v1.2.{}", str),
    "gz": ("m.{}.gz", lambda text: gzip.compress(text.encode("utf-16"))),
    "bz2": ("m.{}.bz2", lambda text: bz2.compress(text.encode())),
    "xz": ("m.{}.xz", lambda text: lzma.compress(text.encode())),
    "unpacked by a browser": ("m.{}.gz", str),
}


@pytest.mark.parametrize("case", [str.lower, str.upper])
@pytest.mark.parametrize("extension", TEXTS)
@pytest.mark.parametrize("form", SAVED)
def test_saved_forms_give_the_same_model(form, extension, case, load, view):
    name, save = SAVED[form]
    problem = load(case(name.format(extension)), save(TEXTS[extension]))
    assert view(problem) == MODEL
    assert problem.objective.coefficients.tolist() == [1]


def test_latin_1_bytes_that_windows_lacks(load):
    problem = load("m.lp", b"min\nst\n a\x81\xe9: x >= 1\nend")
    assert problem.labels.name("row", 0) == "a\x81é"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("m.lp", bytes(range(256)), "not a text file"),
        ("m.lp", TEXTS["lp"].encode("utf-16")[:-1], "not a text file"),
        ("m.lp.gz", gzip.compress(TEXTS["lp"].encode())[:-9], "damaged or cut short"),
        ("m.lp.xz", lzma.compress(b"min")[:20] + bytes(40), "damaged or cut short"),
        ("m.lp.bz2", b"BZh9 nonsense", "damaged or cut short"),
        ("m.txt", b"", "no known format"),
        ("m.gz", b"", "no known format"),
    ],
    ids=range(7),
)
def test_unreadable_files(name, content, message, load):
    with pytest.raises(ModelError, match=f"{name}.*{message}"):
        load(name, content)


@pytest.mark.parametrize("extension", TEXTS)
def test_no_truncation_is_accepted(extension, load):
    text = TEXTS[extension].rstrip()
    for length in range(len(text)):
        with pytest.raises(ModelError):
            load(f"m.{extension}", text[:length])


@pytest.mark.parametrize("extension", TEXTS)
def test_damage_gives_a_model_or_a_model_error(extension, load):
    generator = random.Random(0)
    words = TEXTS[extension].replace("\n", " \n ").split(" ")
    extra = ["[", "]", "->", "S1::", "^", "*", "$", "\nSOS\n", " S1", "\nQCMATRIX", "inf", ":", ""]
    models = 0
    for _ in range(400):
        damaged = list(words)
        for _ in range(generator.randint(1, 3)):
            damaged[generator.randrange(len(words))] = generator.choice(words + extra)
        with suppress(ModelError):
            models += isinstance(load(f"m.{extension}", " ".join(damaged)), Problem)
    assert 0 < models < 400


def test_a_bomb_is_refused_without_being_held_in_memory(load):
    bomb = gzip.compress(b"\n" * (1 << 20)) * 2000
    tracemalloc.start()
    try:
        with pytest.raises(ModelError, match=r"limit of 50,000,000 bytes.*max_file_bytes"):
            load("m.mps.gz", bomb, max_file_bytes=50_000_000)
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


def test_the_limit_is_exact_and_covers_plain_files(load):
    size = len(TEXTS["lp"].encode())
    assert load("m.lp", TEXTS["lp"], max_file_bytes=size).n_rows == 1
    with pytest.raises(ModelError, match="over the limit"):
        load("m.lp", TEXTS["lp"], max_file_bytes=size - 1)


def test_sources_that_are_not_models(tmp_path):
    for source, message in [
        (tmp_path / "absent.mps", "absent.mps: no such file"),
        (str(tmp_path / "absent"), "absent: no such file"),
        (tmp_path, "is a folder"),
        ({"x": 1}, "type dict"),
        (None, "type NoneType"),
    ]:
        with pytest.raises(ModelError, match=message):
            readers.read(source, Settings())


def test_a_problem_passes_through_and_takes_no_data(load, tmp_path):
    problem = load("m.lp", TEXTS["lp"])
    assert readers.read(problem, Settings()) is problem
    for source in (problem, tmp_path / "m.lp"):
        with pytest.raises(UsageError, match="AbstractModel"):
            readers.read(source, Settings(), data="d.dat")


def test_a_script_and_its_named_model(tmp_path):
    (tmp_path / "m.py").write_text(
        "import pyomo.environ as pyo\n"
        "one, two = pyo.ConcreteModel(), pyo.ConcreteModel()\n"
        "two.x = pyo.Var(bounds=(3, 1))\n"
    )
    assert readers.read(f"{tmp_path / 'm.py'}:two", Settings()).col_lower.tolist() == [3]


def test_plugins_are_asked_first(load, monkeypatch):
    mine = Problem([[1.0]], 0, 1)

    class Mine(Reader):
        def accepts(self, source):
            return source.suffix == ".lp"

        def read(self, source):
            return mine

    monkeypatch.setattr(readers, "installed_plugins", lambda: Plugins(readers=[Mine()]))
    assert load("m.lp", "") is mine


def test_reading_a_file_imports_no_modelling_layer_or_solver(tmp_path):
    (tmp_path / "m.lp").write_bytes(TEXTS["lp"].encode())
    code = (
        "import sys; from iisframe.readers import read; from iisframe.config import Settings;"
        "read('m.lp', Settings()); print({'pyomo', 'highspy', 'pyscipopt'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.strip() == "set()", done.stderr


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA, zipfile.ZIP_DEFLATED])
def test_a_zip_is_read_by_each_method_and_refused_in_little_memory(tmp_path, method):
    path, text = tmp_path / "m.zip", b"Minimize\n x\nSubject To\n need: x >= 1\nEnd\n"
    with zipfile.ZipFile(path, "w", method) as archive:
        archive.writestr("m.lp", text)
    assert iisframe.load(path).labels.name("row", 0) == "need"
    with zipfile.ZipFile(path, "w", method) as archive, archive.open("m.lp", "w") as file:
        for _ in range(100):
            file.write(b"\n" * 2**20)
    tracemalloc.start()
    try:
        with pytest.raises(iisframe.ModelError, match="over the limit"):
            iisframe.load(path, max_file_bytes="1 MB")
        assert tracemalloc.get_traced_memory()[1] < 99e6
    finally:
        tracemalloc.stop()
