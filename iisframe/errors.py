"""The errors that iisframe raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class IISFrameError(Exception):
    """Base of every error that names a fault in the input or the setup."""


class ModelError(IISFrameError):
    """The model, or the file that holds it, cannot be read or analysed."""


class UsageError(IISFrameError, ValueError):
    """An argument or a configuration value is wrong."""


class OracleError(IISFrameError):
    """The chosen oracle is unavailable, or cannot take the model."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The sentence that follows a complaint about an unknown name."""
    known = sorted(choices)
    if close := get_close_matches(word, known, n=1):
        return f"Did you mean {close[0]!r}?"
    return f"Choose from: {', '.join(known)}."


def require_choice(what: str, word: str, choices: Iterable[str]) -> None:
    known = list(choices)
    if word not in known:
        raise UsageError(f"unknown {what} {word!r}. {suggestion(str(word), known)}")
