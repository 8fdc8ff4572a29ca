"""Waiting for the work that zarr leaves running when a call fails."""

import asyncio
import sys


def finish_zarr_tasks() -> None:
    """Return once zarr's own thread is idle.

    After an error or an interrupt, the other chunks of a call are still being handled.
    Writes would make a removed draft's folders again, and any task that is left at
    exit prints a traceback.
    """

    async def wait_for_others() -> None:
        while others := asyncio.all_tasks() - {asyncio.current_task()}:
            await asyncio.gather(*others, return_exceptions=True)

    if (runner := sys.modules.get("zarr.core.sync")) and hasattr(runner, "sync"):
        runner.sync(wait_for_others())
