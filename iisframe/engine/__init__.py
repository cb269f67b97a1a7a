"""What every algorithm needs, written once: budgets, checked answers, retries and progress."""

from iisframe.engine.checker import Checker
from iisframe.engine.evidence import Evidence
from iisframe.engine.progress import Progress, ProgressCallback
from iisframe.engine.run import Exhausted, Run
from iisframe.engine.search import Filter, Incumbent, Only, Order, Search

__all__ = [
    "Checker",
    "Evidence",
    "Exhausted",
    "Filter",
    "Incumbent",
    "Only",
    "Order",
    "Progress",
    "ProgressCallback",
    "Run",
    "Search",
]
