"""The rules of the layout that import-linter cannot state."""

import ast
import graphlib
import re
import tomllib
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[2]
SOURCES = [*ROOT.glob("iisframe/**/*.py"), *ROOT.glob("plugins/iisframe_*/**/*.py")]


def module_of(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(part for part in parts if part not in ("plugins", "__init__"))


def imports_of(path, known):
    """Every import counts, also one inside a function or for types alone."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            inner = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in known else node.module for name in inner)


def test_there_is_no_import_circle():
    paths = {module_of(path): path for path in SOURCES}
    graph = {name: set(imports_of(path, paths)) - {name} for name, path in paths.items()}
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= paths.keys()


def test_no_folder_is_crowded():
    sizes = Counter(path.parent for path in SOURCES if path.name != "__init__.py")
    assert [folder for folder, size in sizes.items() if size > 15] == []


def test_only_the_problem_package_computes_with_slots():
    arithmetic = re.compile(
        r"\b(slots|at)\.\w+\.(start|stop)\b|reshape\(4, -1\)|np\.tile\([^()]*, 2\)|% [\w.]*n_rows"
    )
    outside = [path for path in SOURCES if ROOT / "iisframe" / "problem" not in path.parents]
    assert [path.name for path in outside if arithmetic.search(path.read_text("utf-8"))] == []


def test_every_bundled_plugin_is_shipped_registered_and_linted():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    bundled = {path.parent.name for path in ROOT.glob("plugins/iisframe_*/__init__.py")}
    shipped = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    assert set(project["project"]["entry-points"]["iisframe"].values()) == bundled
    assert {Path(package).name for package in shipped} == {"iisframe", *bundled}
    assert set(project["tool"]["importlinter"]["root_packages"]) == {"iisframe", *bundled}


def test_the_core_imports_no_plugin():
    core = [path for path in SOURCES if module_of(path).partition(".")[0] == "iisframe"]
    imported = {name for path in core for name in imports_of(path, ())}
    assert [name for name in imported if name and name.startswith("iisframe_")] == []
