"""Every bundled oracle, and the example, passes the conformance suite."""

from iisframe.testing import OracleConformance
from oracle_helpers import example_oracle, needs


class TestHighs(OracleConformance):
    oracle = "highs"


class TestScip(OracleConformance):
    oracle = "scip"


@needs("glpk")
class TestGlpk(OracleConformance):
    oracle = "glpk"


@needs("pyomo:cbc")
class TestCbc(OracleConformance):
    oracle = "pyomo:cbc"


class TestPersistentHighs(OracleConformance):
    oracle = "pyomo:highs"


class TestAppsiHighs(OracleConformance):
    oracle = "pyomo:appsi_highs"


@needs("pyomo:pounce")
class TestPounce(OracleConformance):
    oracle = "pyomo:pounce"


class TestExample(OracleConformance):
    oracle = example_oracle()
