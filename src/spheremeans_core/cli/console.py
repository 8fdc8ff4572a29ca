"""What the command prints, and how it notices that it should stop."""

import errno
import os
import re
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from .values import flag_of

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP")
_BAR = "  {percentage:3.0f}% |{bar}| {elapsed} elapsed, {remaining} left"


class Stopped(KeyboardInterrupt):
    """A signal asked the command to stop."""


class Console:
    """Reports go to standard output; problems and progress to standard error."""

    def __init__(self, quiet: bool, options: Mapping[str, Any]) -> None:
        self._quiet, self._options = quiet, options
        self._bar: Any = None
        self._stop_waits = False
        self.signal: int | None = None

    def say(self, text: object, heading: str = "") -> None:
        """Report a fact; with a heading, one about the current input."""
        if not self._quiet:
            self._print(f"  {heading:<12}{text}" if heading else str(text), sys.stdout)

    def complain(self, subject: object, problem: BaseException | str) -> None:
        """Report a problem in one line."""
        self._print(f"spheremeans: {subject}: {self._one_line(problem)}", sys.stderr)

    @contextmanager
    def progress(self, local: bool = True) -> Iterator[Callable[[int, int], None]]:
        """Yield a ``progress(done, total)`` that moves a bar, shown on a terminal.

        `local` work stops at its next report. Raised just anywhere, `Stopped` can
        leave a lock held or a thread half started, and the command would never end.
        """
        from tqdm import tqdm

        def advance(done: int, total: int) -> None:
            self.check_stop()
            self._bar.update(done / max(total, 1) - self._bar.n)

        hidden = True if self._quiet else None
        with tqdm(total=1, bar_format=_BAR, leave=False, disable=hidden) as self._bar:
            self._stop_waits = local
            try:
                yield advance
            finally:
                self._stop_waits = False
        self.check_stop()

    @contextmanager
    def relaying_warnings(self, subject: object) -> Iterator[None]:
        """Print each warning that concerns a user in one line."""

        def show(message: Any, category: type[Warning], *_: Any, **__: Any) -> None:
            if issubclass(category, UserWarning | RuntimeWarning):
                self.complain(subject, f"warning: {message}")

        with warnings.catch_warnings():
            warnings.showwarning = show  # type: ignore[assignment]
            yield

    @contextmanager
    def catching_signals(self) -> Iterator[None]:
        """Turn requests to stop into `Stopped`, so that drafts are cleared away."""

        def stop(number: int, _: Any) -> None:
            insists, self.signal = self.signal is not None, number
            if insists or not self._stop_waits:
                raise Stopped

        previous = {}
        if threading.current_thread() is threading.main_thread():
            for name in _STOP_SIGNALS:
                number = getattr(signal, name, None)
                # An ignored one stays so, as under nohup.
                if number and signal.getsignal(number) not in (signal.SIG_IGN, None):
                    previous[number] = signal.signal(number, stop)
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)

    def check_stop(self) -> None:
        """Raise a `Stopped` that had to wait, or that compiled code swallowed."""
        if self.signal is not None:
            raise Stopped

    def _one_line(self, problem: BaseException | str) -> str:
        text = str(problem)
        if isinstance(problem, OSError) and problem.strerror:
            where = f" ('{problem.filename}')" if problem.filename else ""
            text = f"{problem.strerror}{where}."
        elif not text or not isinstance(
            problem, str | ValueError | TypeError | OSError | MemoryError | ImportError
        ):
            text = f"{type(problem).__name__}: {text} (--traceback shows more)"
        return re.sub(r"`(\w+)`", self._as_flag, re.sub(r"\s*\n\s*", " ", text))

    def _as_flag(self, argument: re.Match[str]) -> str:
        """Spell a function's argument as the flag that sets it."""
        name, values = argument[1], self._options
        setters = [o.name for o in values["entry"].options if o.argument == name]
        typed = [setter for setter in setters if values[setter] is not None]
        name = [{"channel_axis": "axes"}.get(name, name), *setters, *typed][-1]
        return flag_of(name) if name in values else name

    def _print(self, text: str, stream: TextIO) -> None:
        if self._bar is not None:
            self._bar.clear()
        # A console that lacks "µ" or a name's accents must not fail the job.
        encoding = stream.encoding or "utf-8"
        text = text.encode(encoding, "backslashreplace").decode(encoding)
        try:
            print(text, file=stream, flush=True)
        except OSError as error:  # Nor must a reader that has left, as `head` does.
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives EINVAL.
                raise
            with Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())
