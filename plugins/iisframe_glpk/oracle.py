"""What GLPK can do, and whether it is here. Nothing in this module imports Pyomo."""

from __future__ import annotations

import shutil
import subprocess

from iisframe_pyomo import Profile, PyomoOracle


class GlpkOracle(PyomoOracle):
    name = solver = "glpk"
    profile = Profile(
        gives=frozenset({"point", "optimum", "duals", "basis", "warm"}),
        driver="iisframe_glpk.driver:GlpkDriver",
        install="install GLPK (Debian, Ubuntu: apt install glpk-utils; macOS: brew install glpk)",
    )
    accepts = profile.accepts
    gives = profile.gives
    priority = 10
    overhead = 0.02

    @classmethod
    def version(cls) -> str:
        if cls.unavailable():
            return ""
        banner = subprocess.run(["glpsol", "--version"], capture_output=True, text=True).stdout
        return banner.partition("\n")[0].rpartition(" ")[2].lstrip("v")

    @classmethod
    def unavailable(cls) -> str | None:
        return None if shutil.which("glpsol") else f"no glpsol on the PATH: {cls.profile.install}"
