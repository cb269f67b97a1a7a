"""What a running analysis tells a `progress=` callback."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Progress:
    stage: str
    members: int  # still under suspicion
    solves: int
    seconds: float
    #: A diagnosis tells its verdict, and then its first edit, as soon as it has them.
    news: str = ""


ProgressCallback: TypeAlias = Callable[[Progress], object]
