"""The local oracles in memory."""

import pytest

from iisframe.testing import OracleConformance
from oracle_helpers import needs


@needs("pounce")
class TestPounce(OracleConformance):
    oracle = "pounce"


@pytest.mark.heavy
@needs("ipopt")
class TestIpopt(OracleConformance):
    oracle = "ipopt"
