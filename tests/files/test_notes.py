"""Lines that could mean two things are read one way, with a note that names them."""

import gzip
import io
import zipfile

import pytest

import iisframe

LP = "Minimize\n o: x\nSubject To\n a: x + y >= 1\n{}\nEnd\n"
MPS = "NAME m\nROWS\n N o\n G a\nCOLUMNS\n x a 1\nRHS\n R a 1\nBOUNDS\n{}\nENDATA\n"


@pytest.mark.parametrize(
    ("lines", "note"),
    [
        ("Bounds\n x <= 0\n x <= 5", "line 7: the upper bound of 'x' is read as 5, in place of"),
        ("Bounds\n x <= 3\n x Free", "line 7: the upper bound of 'x' is read as inf"),
        ("Bounds\n yy <= 3", "line 6: no constraint uses 'yy'"),
        ("Binaries\n yy", "line 6: no constraint uses 'yy'"),
        (" b: x/2 + y <= 4", "line 5: 'x/2' is read as the name of one variable"),
        (" b: abs(x) <= 4", "line 5: 'abs(x)' is read as the name of one variable"),
        (" b: X + y <= 4", "line 5: 'X' and 'x' are read as two variables"),
        (" b: x < 4", "line 5: < is read as <="),
        (" b: x + 2e1 <= 40", "line 5: '2e1' is read as a number"),
        ("Bounds\n x <= 5\nBinaries\n x", "line 8: 'x' is read as binary"),
    ],
)
def test_a_slip_in_an_lp_file(load, lines, note):
    [found] = iisframe.find_iis(load("m.lp", LP.format(lines))).notes
    assert found.startswith(f"m.lp, {note}")


def test_a_plain_file_has_no_note(load):
    assert not load("m.lp", LP.format("Bounds\n x <= 5\n y free\nGenerals\n x")).labels.notes


def test_a_habit_gets_one_note(load):
    [note] = load("m.lp", LP.format("\n".join(f" x < {k}" for k in range(9)))).labels.notes
    assert note.endswith("There are 8 more like it.")


def test_a_binary_may_then_be_fixed(load, view):
    assert view(load("m.mps", MPS.format(" BV B x\n FX B x 1")))[1] == {"x": (1, 1, True)}


def test_a_bound_on_an_unlisted_column(load, view):
    problem = load("m.mps", MPS.format(" UP B z 4"))
    assert view(problem)[1]["z"] == (0, 4, False)
    assert problem.labels.notes == ("m.mps, line 10: 'z' has a bound, but is not in COLUMNS.",)


def test_a_variable_may_have_any_name(load):
    problem = load("m.lp", LP.format(" b: x + y + _aux1 <= 0"))
    assert set(iisframe.find_repair(problem).point) == {"x", "y", "_aux1"}


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def test_a_zip_with_one_model(load):
    text = gzip.compress(LP.format("").encode())
    files = {"read me.txt": "", "a/M.LP.gz": text, "__MACOSX/a/._M.LP.gz": "\0"}
    assert load("all.zip", zipped(files)).n_rows == 1


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped({"a.lp": "", "b.mps": ""}), r"2 models \(a.lp, b.mps\)"),
        (zipped({"a.txt": ""}), "no file that ends in"),
        (zipped({"a.lp": LP})[:-30], "damaged"),
    ],
    ids=["two", "none", "cut"],
)
def test_a_zip_without_one_model(load, content, cause):
    with pytest.raises(iisframe.ModelError, match=cause):
        load("all.zip", content)
