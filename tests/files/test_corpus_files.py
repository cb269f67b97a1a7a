"""Our parsers against HiGHS's, on every public model."""

import highspy
import numpy as np
import pytest
import scipy.sparse as sp

from iisframe.config import Settings
from iisframe.readers import read


def differences(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    lp, ours = highs.getLp(), read(path, Settings())
    a = lp.a_matrix_
    theirs = sp.csc_array((a.value_, a.index_, a.start_), shape=(lp.num_row_, lp.num_col_))
    integer = [kind == highspy.HighsVarType.kInteger for kind in lp.integrality_]
    pairs = {
        "row names": ([ours.labels.name("row", i) for i in range(ours.n_rows)], lp.row_names_),
        "column names": (
            [ours.labels.name("column", j) for j in range(ours.n_columns)],
            lp.col_names_,
        ),
        "row_lower": (ours.row_lower, lp.row_lower_),
        "row_upper": (ours.row_upper, lp.row_upper_),
        "col_lower": (ours.col_lower, lp.col_lower_),
        "col_upper": (ours.col_upper, lp.col_upper_),
        "integer": (ours.integer, integer or [False] * lp.num_col_),
        "costs": (ours.objective.coefficients, lp.col_cost_),
        "constant": (ours.objective.constant, lp.offset_),
        "sense": (ours.objective.maximise, lp.sense_ == highspy.ObjSense.kMaximize),
    }
    found = [what for what, pair in pairs.items() if not np.array_equal(*pair)]
    # HiGHS drops coefficients up to 1e-9. We keep them, since a model can depend on one.
    kept = ours.matrix.multiply(abs(ours.matrix) > 1e-9)
    if kept.shape != theirs.shape or (kept != theirs).nnz:
        found.append("matrix")
    return found


@pytest.mark.corpus
def test_every_model_reads_as_in_highs(corpus):
    paths = sorted(corpus.glob("*/*.gz"))
    assert paths
    assert {path.name: found for path in paths if (found := differences(path))} == {}
