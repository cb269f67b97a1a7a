from iisframe.testing import OracleConformance


class TestScipy(OracleConformance):
    oracle = "scipy"
