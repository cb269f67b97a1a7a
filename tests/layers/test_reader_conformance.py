"""The bundled readers pass the suite that is shipped for third parties."""

import pytest

import iisframe
from iisframe.plugin import AffineData
from iisframe.readers.files import FileReader
from iisframe.testing import ReaderConformance
from iisframe.testing.readers import checks
from iisframe.testing.readers.samples import workshop
from iisframe_cvxpy import CvxpyReader
from iisframe_linopy import LinopyReader
from iisframe_pulp import PulpReader
from iisframe_pyomo_models import PyomoReader
from iisframe_solver_objects import HighspyReader, PySCIPOptReader
from layer_builders import (
    in_cvxpy,
    in_file,
    in_highspy,
    in_linopy,
    in_pulp,
    in_pyomo,
    in_scip,
    solve_pulp,
)
from pyomo_support import solver

LIVE = frozenset({"integer", "objective", "components", "repair", "watch"})


class TestPyomo(ReaderConformance):
    reader = PyomoReader()
    supports = LIVE | {"fixed", "data", "coefficients"}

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


class TestNL(TestLP):
    def build(self, sample):
        path = self.folder / "model.nl"
        in_pyomo(sample).write(str(path), io_options={"symbolic_solver_labels": True})
        return path


class TestPulp(ReaderConformance):
    reader = PulpReader()
    supports = LIVE | {"fixed"}

    def build(self, sample):
        return in_pulp(sample)

    def solve(self, model):
        solve_pulp(model)


class TestHighspy(ReaderConformance):
    reader = HighspyReader()
    supports = LIVE

    def build(self, sample):
        return in_highspy(sample)

    def solve(self, model):
        model.run()


class TestPySCIPOpt(ReaderConformance):
    reader = PySCIPOptReader()
    supports = LIVE - {"watch"}

    def build(self, sample):
        return in_scip(sample)


class TestSolvedPySCIPOpt(TestPySCIPOpt):
    def build(self, sample):
        model = in_scip(sample)
        model.optimize()
        return model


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
    supports = LIVE | {"data", "coefficients"}

    def build(self, sample):
        return in_cvxpy(sample)

    def solve(self, model):
        model.solve(solver="HIGHS")


def test_a_reader_that_writes_a_value_and_puts_it_back_is_caught(monkeypatch):
    class Writing(AffineData):
        def at(self, values):
            with self.real.assigned(values):
                return self.real.at(values)

    def writing(labels, problem):
        data = Writing(problem, [1], [0], [])
        data.real = real(labels, problem)
        return data

    kind = type(iisframe.load(in_pyomo(workshop())).labels)
    real = kind.data
    monkeypatch.setattr(kind, "data", writing)
    with pytest.raises(AssertionError, match=r"has been written to at .*test_reader_conformance"):
        checks.tries_values_without_writing_to_the_model(TestPyomo())
