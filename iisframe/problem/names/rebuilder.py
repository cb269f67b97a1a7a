"""What an analysis may ask where the user lets their own code be run again."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

from iisframe.problem.arrays import Mask
from iisframe.problem.names.data import Data
from iisframe.problem.problem import Problem
from iisframe.source import Rewrite


class Rebuilder(Protocol):
    """A build function with its inputs, or a script with the files that it reads."""

    #: How many times the user's code has been run again.
    builds: int
    #: Whole sentences for the report, such as that two unchanged builds differ.
    notes: Sequence[str]

    def data(self, problem: Problem, near: Mask) -> Data | None:
        """Return the inputs that reach these members; None if the builds cannot be trusted."""

    def rewritten(self, rewrites: Sequence[Rewrite]) -> Problem | None:
        """Return what is built with these changes to the source; None if that cannot be rerun.

        Raise ModelError where the build fails.
        """
