"""Keeping compiled kernels on disk, where they can never be mistaken for others.

numba's own cache looks at a kernel's file but not at those of its callees, and numbers
its files through an index that processes rewrite without a lock. Here a file is named
after all that its code depends on, so there is no index to get wrong.
"""

import contextlib
import hashlib
import os
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from functools import cache
from operator import attrgetter
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, serialize

from .jit import NO_CACHE, losses, private_interface, settings

_IMPORT = re.compile(rb"^ *from (\.+)([\w.]*) import (\([^)]*|.*)", re.MULTILINE)
_TOOLS = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)


def keep_on_disk(dispatcher: Any, function: Callable[..., Any]) -> None:
    """Give the numba dispatcher of `function` a `KernelCache`."""
    # Under a new name, ours would be set or overridden in vain, and without an error.
    attrgetter("_cache.load_overload", "_cache.save_overload")(dispatcher)
    with contextlib.suppress(RuntimeError, OSError):  # No writable folder or source.
        dispatcher._cache = KernelCache(function)


class KernelCache(caching.NullCache):
    """One kernel's files. Any that cannot be read or written is simply compiled."""

    def __init__(self, function: Callable[..., Any]) -> None:
        source = Path(function.__code__.co_filename)
        self._codec = caching.CompileResultCacheImpl(function)
        self._name = f"{source.stem}.{function.__name__}"
        self._version = _digest(b"".join(map(_read, _imported_by(source))))

    @property
    def cache_path(self) -> str:
        return self._codec.locator.get_cache_path()

    @private_interface(NO_CACHE)
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        try:
            stored = self._file(sig, target_context.codegen()).read_bytes()
        except OSError:
            return None
        digest, _, data = stored.partition(b"\n")
        if digest != _digest(data).encode():  # As after a power cut.
            return None
        return self._codec.rebuild(target_context, pickle.loads(data))

    @private_interface(NO_CACHE)
    def save_overload(self, sig: Any, cres: Any) -> None:
        if not self._codec.check_cachable(cres):
            return
        data = serialize.dumps(self._codec.reduce(cres))
        path = self._file(sig, cres.codegen)
        draft = path.with_suffix(f".{uuid.uuid4().hex}")
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                draft.write_bytes(_digest(data).encode() + b"\n" + data)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)
            for other in path.parent.glob(f"{self._name}.*.nbc"):
                if self._version not in other.name:
                    other.unlink()

    def _file(self, signature: Any, codegen: Any) -> Path:
        processor = codegen.magic_tuple()
        flags = (bool(settings.BOUNDSCHECK), int(settings.OPT))
        key = (signature, processor, _TOOLS, flags, losses())
        variant = _digest(repr(key).encode())
        return Path(self.cache_path, f"{self._name}.{self._version}.{variant}.nbc")


def _imported_by(source: Path) -> list[Path]:
    """Return a file, and all that it reaches through relative imports."""
    found = [source]
    for path in found:
        found += [other for other in _imports(path) if other not in found]
    return found


@cache
def _imports(path: Path) -> list[Path]:
    stems = []
    for dots, module, names in _IMPORT.findall(_read(path)):
        base = path.parents[len(dots) - 1].joinpath(*os.fsdecode(module).split("."))
        stems += [base, *(base / os.fsdecode(n) for n in re.findall(rb"\w+", names))]
    files = [file for s in stems for file in (s.with_suffix(".py"), s / "__init__.py")]
    return [file for file in dict.fromkeys(files) if file.is_file()]


@cache
def _read(path: Path) -> bytes:
    """Read once, on import: an upgrade may replace the file under this process."""
    return path.read_bytes()


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:20]
