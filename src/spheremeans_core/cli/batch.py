"""Running a command on each input, whatever happens to the others."""

import argparse
import signal
import traceback
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from .console import Console
from .parser import build_parser

FAILED, SIGNALLED = 1, 128


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line `argv`, and return its exit code."""
    parser = build_parser()
    options = parser.parse_args(argv)
    if getattr(options, "cval", 0) != 0 and options.mode != "constant":
        parser.error("--cval is used only with --mode constant")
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
    # Here, because help and usage errors should not wait for NumPy.
    from . import cluster, curvature, filtering, paths

    with ExitStack() as stack:
        try:
            jobs, skipped = paths.list_jobs(options)
            client = None
            if getattr(options, "scheduler", None) is not None:
                client = stack.enter_context(cluster.connect(options.scheduler))
        except Exception as error:
            _report(options.input, error, options, console)
            return FAILED
        run: Callable[[Path, Path, argparse.Namespace, Console], None]
        run = partial(filtering.filter_file, client=client)
        if options.command == "curvature":
            run = curvature.measure_file
        outputs = paths.Outputs([job.source for job in jobs], options.overwrite)
        failures = 0
        for job in jobs:
            console.say(job.source)
            try:
                with (
                    console.relaying_warnings(job.source),
                    outputs.draft(job) as draft,
                ):
                    run(job.source.absolute(), draft, options, console)
                console.say(job.target, "wrote")
            except Exception as error:
                _report(job.source, error, options, console)
                failures += 1
    if len(jobs) > 1 or skipped:
        ignored = f", {skipped} of other kinds skipped" if skipped else ""
        console.say(f"{len(jobs) - failures} done, {failures} failed{ignored}")
    return FAILED if failures else 0


def _report(
    subject: object, error: Exception, options: argparse.Namespace, console: Console
) -> None:
    console.check_stop()
    if options.traceback:
        traceback.print_exception(error)
    console.complain(subject, error)
