"""The bundled readers pass the suite that is shipped for third parties."""

import pytest

from iisframe.readers.files import FileReader
from iisframe.testing import ReaderConformance
from iisframe_cvxpy import CvxpyReader
from iisframe_linopy import LinopyReader
from iisframe_pyomo_models import PyomoReader
from layer_builders import in_cvxpy, in_file, in_linopy, in_pyomo
from pyomo_support import solver

LIVE = frozenset({"integer", "objective", "components", "repair", "watch"})


class TestPyomo(ReaderConformance):
    reader = PyomoReader()
    supports = LIVE

    def build(self, sample):
        return in_pyomo(sample)

    def solve(self, model):
        solver("highs").solve(model)


class TestLP(ReaderConformance):
    reader = FileReader(10**6)
    supports = frozenset({"integer", "objective"})
    extension = "lp"

    def build(self, sample):
        return in_file(sample, self.folder / f"model.{self.extension}")


class TestMPS(TestLP):
    extension = "mps"


@pytest.mark.heavy
class TestLinopy(ReaderConformance):
    reader = LinopyReader()
    supports = LIVE

    def build(self, sample):
        return in_linopy(sample)

    def solve(self, model):
        model.solve("highs", output_flag=False)


class TestFrozenLinopy(TestLinopy):
    def build(self, sample):
        return in_linopy(sample, freeze=True)


@pytest.mark.heavy
class TestCvxpy(ReaderConformance):
    reader = CvxpyReader()
    supports = LIVE

    def build(self, sample):
        return in_cvxpy(sample)

    def solve(self, model):
        model.solve(solver="HIGHS")
