"""Reading a model from text, and seeing it as plain values."""

import pytest

from iisframe.config import Settings
from iisframe.readers import read


@pytest.fixture
def load(tmp_path):
    def load(name, content, **settings):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path, Settings(**settings))

    return load


@pytest.fixture
def view():
    """A problem as {row: (lower, terms, upper)} and {column: (lower, upper, integer)}."""

    def view(problem):
        name = problem.labels.name
        columns = {
            name("column", j): (problem.col_lower[j], problem.col_upper[j], problem.integer[j])
            for j in range(problem.n_columns)
        }
        rows = {
            name("row", i): (
                problem.row_lower[i],
                {name("column", j): value for j, value in enumerate(row) if value},
                problem.row_upper[i],
            )
            for i, row in enumerate(problem.matrix.toarray())
        }
        return rows, columns

    return view
