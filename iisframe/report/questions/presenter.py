"""The report package presents the results of questions like any other."""

from typing import Any

from iisframe import report


def __getattr__(name: str) -> Any:
    return getattr(report, name)
