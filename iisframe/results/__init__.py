"""What the analyses return. Each result prints itself and turns into JSON."""

from iisframe.results.common import FORMAT, Result, Stats, Status
from iisframe.results.conflicts import Conflicts
from iisframe.results.cover import Cover
from iisframe.results.diagnosis import Diagnosis
from iisframe.results.iis import IIS, Proof
from iisframe.results.repair import Change, Repair

__all__ = [
    "FORMAT",
    "IIS",
    "Change",
    "Conflicts",
    "Cover",
    "Diagnosis",
    "Proof",
    "Repair",
    "Result",
    "Stats",
    "Status",
]
