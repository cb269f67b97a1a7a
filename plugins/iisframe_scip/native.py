"""What SCIP's C library can do and PySCIPOpt does not offer. Both are optional niceties."""

from __future__ import annotations

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import pyscipopt

_lock = threading.Lock()
_silencers: set[object] = set()


@cache
def _function(name: str) -> Any:
    """A function of the SCIP library, or one that does nothing where it cannot be reached."""
    try:
        return getattr(ctypes.PyDLL(pyscipopt.scip.__file__), name)
    except (OSError, AttributeError):
        return lambda *_: None


@contextmanager
def silenced() -> Iterator[None]:
    """Keep SCIP's error trace off standard error. The setting belongs to the whole process."""
    token = object()
    try:
        with _lock:
            _silencers.add(token)
            _function("SCIPmessageSetErrorPrinting")(None, None)
        yield
    finally:
        with _lock:
            _silencers.discard(token)
            if not _silencers:
                _function("SCIPmessageSetErrorPrintingDefault")()


def interrupt(scip: Any) -> None:
    """Stop a solve from another thread. `interruptSolve` alone waits for the running LP."""
    scip.setParam("limits/time", 0.0)  # a solve that is only starting forgets an interrupt
    scip.interruptSolve()
    if scip.getStage() == pyscipopt.SCIP_STAGE.SOLVING:
        signature = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
        unwrap = signature(("PyCapsule_GetPointer", ctypes.pythonapi))
        _function("SCIPinterruptLP")(ctypes.c_void_p(unwrap(scip.to_ptr(False), b"scip")), 1)
