"""Running a command on each input, whatever happens to the others."""

import argparse
import signal
import traceback
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from .console import Console
from .parser import parse

if TYPE_CHECKING:
    from .outputs import Outputs
    from .paths import FilePair

RunFile = Callable[[Path, Path, argparse.Namespace, Console], None]
FAILED, SIGNALLED = 1, 128
_UNSUITED = (ValueError, TypeError, ImportError)  # Unlike a full disk, say.
_STACK_HINT = "If these files are the slices of one stack, pass --stack."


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
    from .._checks.warnings import warn
    from ..io.slices import counting_places
    from . import paths
    from .outputs import Outputs

    try:
        with ExitStack() as stack:
            pairs, skipped = paths.list_pairs(options)
            inputs = [pair.source for pair in pairs]
            masks = [v for v in vars(options).values() if isinstance(v, Path)]
            outputs = Outputs(inputs + masks, options.overwrite)
            run = _start_command(options, outputs, stack)
            may_be_stack = len(pairs) > 2 and counting_places(inputs)
            each = partial(_run_each, run, pairs, skipped, options, console)
            if not paths.is_combined(options):
                if may_be_stack:
                    console.say(_STACK_HINT)
                return each(lambda pair: outputs.draft(pair.target))

            from .combined import CombinedTable

            with (
                console.relaying_warnings(options.output),
                outputs.draft(Path(options.output)) as draft,
            ):
                if may_be_stack:  # One table would not show that each file stood alone.
                    warn(_STACK_HINT)
                table = CombinedTable(draft)
                code = each(lambda pair: table.part(pair.source))
                table.write()
            return code
    except Exception as error:
        _report(options.input, error, options, console)
        return FAILED


def _run_each(
    run: RunFile,
    pairs: list["FilePair"],
    skipped: int,
    options: argparse.Namespace,
    console: Console,
    draft_of: Callable[["FilePair"], AbstractContextManager[Path]],
) -> int:
    from ..io.errors import NoImage

    done = failures = 0
    for pair in pairs:
        console.say(pair.source)
        try:
            with console.relaying_warnings(pair.source), draft_of(pair) as draft:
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
    options: argparse.Namespace, outputs: "Outputs", stack: ExitStack
) -> RunFile:
    """Return the function that handles one input. `stack` closes any connection."""
    if options.measures:
        from .curvature import measure_file

        return partial(measure_file, outputs=outputs)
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
