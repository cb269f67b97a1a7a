"""A line of progress on a terminal, for work that takes more than a second."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from typing import TYPE_CHECKING

import click

from iisframe.engine.progress import Progress
from iisframe.phrases.words import count, plain

if TYPE_CHECKING:
    from rich.live import Live

_QUIET_SECONDS = 1.0
_TICK_SECONDS = 0.2


class ProgressLine:
    """A `progress=` callback. Its own thread draws it, so the clock runs during a long solve."""

    def __init__(self) -> None:
        self._stage: str | None = None  # nothing is drawn while there is none
        self._news: list[str] = []  # shown with the line, since a quick report needs no preview
        self._since = monotonic()
        self._stream = sys.stderr
        self._live: Live | None = None
        self._lock = threading.Lock()
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._run, name="iisframe-progress", daemon=True)

    def __enter__(self) -> ProgressLine:
        logging = click.get_current_context().meta.get("logging")
        if self._stream and self._stream.isatty() and not logging:
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        if self._thread.is_alive():
            self._thread.join()
        self._erase()

    def __call__(self, progress: Progress) -> None:
        if self._stage is None:
            self._since = monotonic() - progress.seconds
        left, solves = count(progress.members, "member"), count(progress.solves, "solve")
        self._stage = f"{progress.stage}: {left} left, {solves}"
        if progress.news:
            self._news.append(progress.news)

    def announce(self, stage: str) -> None:
        self._stage = stage

    @contextmanager
    def aside(self, *, idle: bool = False) -> Iterator[None]:
        """Clear the line while something is printed. If `idle`, it waits for the next report."""
        with self._lock:
            self._erase()
            if idle:
                self._stage, self._news = None, []
            yield

    def _run(self) -> None:
        while not self._done.wait(_TICK_SECONDS):
            with self._lock:
                seconds = monotonic() - self._since
                if self._stage is not None and seconds >= _QUIET_SECONDS:
                    self._draw(f"{plain(self._stage)}, {seconds:.0f} s")

    def _draw(self, line: str) -> None:
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        if self._live is None:
            self._live = Live(
                console=Console(file=self._stream),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._live.start()
        while self._news:
            self._live.console.print(Text(plain(self._news.pop(0))))
        self._live.update(Text(line, style="dim", no_wrap=True, overflow="crop"), refresh=True)

    def _erase(self) -> None:
        if self._live is not None:
            self._live.stop()
            self._live = None
