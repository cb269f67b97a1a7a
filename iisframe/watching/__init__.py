"""Diagnosing the infeasible solves of code that knows nothing of iisframe."""

from iisframe.watching.runner import run_script
from iisframe.watching.watcher import watch

__all__ = ["run_script", "watch"]
