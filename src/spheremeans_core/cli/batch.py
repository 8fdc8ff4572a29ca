"""Running a command on each input, whatever happens to the others."""

import argparse
import signal
import traceback
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from .console import Console
from .parser import parse

FAILED, SIGNALLED = 1, 128
_UNSUITED = (ValueError, TypeError, ImportError)  # Unlike a full disk, say.


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line `argv`, and return its exit code."""
    options = parse(argv)
    console = Console(options.quiet, vars(options))
    try:
        with console.catching_signals():
            return _run(options, console)
    except (KeyboardInterrupt, Exception) as error:
        # An interrupted import of compiled code fails with an error of its own.
        if console.signal is None and not isinstance(error, KeyboardInterrupt):
            raise
        console.complain("stopped", "the unfinished output was removed.")
        return SIGNALLED + (console.signal or signal.SIGINT)


def _run(options: argparse.Namespace, console: Console) -> int:
    # Imports wait until here, so that help and usage errors are instant.
    from ..io.errors import NoImage
    from ..io.slices import counting_places
    from . import paths
    from .outputs import Outputs

    with ExitStack() as stack:
        try:
            pairs, skipped = paths.list_pairs(options)
            run = _start_command(options, stack)
        except Exception as error:
            _report(options.input, error, options, console)
            return FAILED
        masks = [value for value in vars(options).values() if isinstance(value, Path)]
        outputs = Outputs([p.source for p in pairs] + masks, options.overwrite)
        if len(pairs) > 2 and counting_places([pair.source for pair in pairs]):
            console.say("If these files are the slices of one stack, pass --stack.")
        done = failures = 0
        for pair in pairs:
            console.say(pair.source)
            try:
                with (
                    console.relaying_warnings(pair.source),
                    outputs.draft(pair.target) as draft,
                ):
                    run(pair.source.absolute(), draft, options, console)
                console.say(pair.target, "wrote")
                done += 1
            except Exception as error:
                is_stray = isinstance(error, NoImage) and len(pairs) > 1
                if is_stray or (pair.optional and isinstance(error, _UNSUITED)):
                    _report(f"{pair.source}: skipped", error, options, console)
                    skipped += 1
                else:
                    _report(pair.source, error, options, console)
                    failures += 1
    if len(pairs) > 1 or skipped:
        ignored = f", {skipped} of other kinds skipped" if skipped else ""
        console.say(f"{done} done, {failures} failed{ignored}")
    return FAILED if failures or not done else 0


def _start_command(
    options: argparse.Namespace, stack: ExitStack
) -> Callable[[Path, Path, argparse.Namespace, Console], None]:
    """Return the function that handles one input. `stack` closes any connection."""
    if options.measures:
        from .curvature import measure_file

        return measure_file
    from .cluster import connect
    from .filtering import filter_file

    if options.scheduler is None:
        return filter_file
    return partial(filter_file, client=stack.enter_context(connect(options.scheduler)))


def _report(
    subject: object, error: Exception, options: argparse.Namespace, console: Console
) -> None:
    console.check_stop()
    if options.traceback:
        traceback.print_exception(error)
    console.complain(subject, error)
