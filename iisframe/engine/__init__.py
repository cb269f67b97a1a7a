"""What every algorithm needs, written once: budgets, checked answers, retries and progress."""

from iisframe.engine.checker import Checker
from iisframe.engine.evidence import Answer
from iisframe.engine.progress import Progress, ProgressCallback
from iisframe.engine.run import Exhausted, Run
from iisframe.engine.search import Filter, Incumbent, Only, Order, Search

__all__ = [
    "Answer",
    "Checker",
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
