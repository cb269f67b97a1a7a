"""The conformance suite fails oracles that are wrong in the usual ways."""

from dataclasses import replace

import numpy as np
import pytest

from iisframe.plugin import Outcome, Verdict
from iisframe.testing import OracleConformance
from iisframe.testing.checks import checks_for
from iisframe_highs import HighsOracle
from oracle_helpers import example_oracle


class Altered(HighsOracle):
    def check(self, active, time_limit):
        return self.alter(super().check(active, time_limit))


class WrongRaySign(Altered):
    def alter(self, outcome):
        return outcome if outcome.ray is None else replace(outcome, ray=-outcome.ray)


class WrongDualSign(Altered):
    def alter(self, outcome):
        return outcome if outcome.duals is None else replace(outcome, duals=-outcome.duals)


class FalsePoint(Altered):
    def alter(self, outcome):
        return outcome if outcome.point is None else replace(outcome, point=outcome.point * 0)


class InfeasibleOnTimeOut(Altered):
    def alter(self, outcome):
        return Outcome(Verdict.INFEASIBLE) if outcome.verdict is Verdict.UNKNOWN else outcome


class Talkative(Altered):
    def alter(self, outcome):
        print("solved")
        return outcome


class NeverRestores(HighsOracle):
    seen = True

    def check(self, active, time_limit):
        self.seen = active & self.seen
        return super().check(self.seen, time_limit)


class Relaxes(HighsOracle):
    def check(self, active, time_limit):
        relaxed = active.copy()
        relaxed[self.problem.slots.integer] = False
        return super().check(relaxed, time_limit)


class AlwaysCold(HighsOracle):
    def check(self, active, time_limit):
        return HighsOracle(self.problem).check(active, time_limit)


class EmptyCore(Altered):
    gives = frozenset({"core"})

    def alter(self, outcome):
        return replace(outcome, core=np.zeros(self.problem.size, bool))


def declaring(*, accepts=(), gives=()):
    """The example, which gives only verdicts on linear and integer problems, claiming more."""
    base = example_oracle()
    claims = {"accepts": base.accepts | set(accepts), "gives": frozenset(gives)}
    return type("Declares_" + "_".join((*accepts, *gives)), (base,), claims)


@pytest.mark.parametrize(
    ("oracle", "name", "complaint"),
    [
        (WrongRaySign, "rays", "refutes nothing"),
        (WrongDualSign, "duals", "the duals are"),
        (FalsePoint, "restored_members", "does not satisfy"),
        (InfeasibleOnTimeOut, "integer_time_limits", "times out is UNKNOWN"),
        (Talkative, "empty_subsystems", "must print nothing"),
        (NeverRestores, "restored_members", "does not satisfy|but the verdict was"),
        (NeverRestores, "warm_agrees_with_cold", "does not satisfy|but the verdict was"),
        (Relaxes, "integer_conflicts", "does not satisfy"),
        (AlwaysCold, "warm_starts", 'declares "warm"'),
        (EmptyCore, "cores", "not infeasible on its own"),
        (declaring(gives=["point"]), "restored_members", 'declares "point"'),
        (declaring(gives=["ray"]), "rays", 'declares "ray"'),
        (declaring(gives=["core"]), "cores", 'declares "core"'),
        (declaring(gives=["basis"]), "bases", 'declares "basis"'),
        (declaring(gives=["warm"]), "warm_starts", 'declares "warm"'),
        (declaring(gives=["optimum"]), "optima", 'declares "optimum"'),
        (declaring(gives=["duals"]), "declarations", '"duals" needs "optimum"'),
        (declaring(gives=["rays"]), "declarations", "gives may hold only"),
        (declaring(accepts=["nonlinear"]), "nonlinear_conflicts", "but the verdict was"),
        (declaring(accepts=["indicator"]), "indicators", "but the verdict was"),
        (declaring(accepts=["sos"]), "special_ordered_sets", "but the verdict was"),
    ],
)
def test_the_suite_fails_it(oracle, name, complaint, capfd):
    suite = type("Suite", (OracleConformance,), {"oracle": oracle})()
    check = {check.__name__: check for check in checks_for(oracle)}[name]
    with pytest.raises(AssertionError, match=complaint):
        suite.test_conforms(check, capfd)
