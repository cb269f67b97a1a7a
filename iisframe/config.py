"""Settings from arguments, the environment and configuration files."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Settings:
    oracle: Any = None  # a name or an oracle class; None chooses by what the model needs
    method: Any = "auto"  # of find_iis
    time_limit: float | None = None
    solve_time_limit: float = 30.0  # for one integer or nonlinear test of a member
    tolerance: float = 1e-7
    max_file_bytes: int = 4 << 30  # of a model file, once decompressed
    options: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # by oracle name


def load_settings(**given: Any) -> Settings:
    """The settings in force; an argument that is None is left to the next source."""
    return Settings(**{key: value for key, value in given.items() if value is not None})
