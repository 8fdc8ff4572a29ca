"""Reading the values of flags, so that a wrong one is refused before any file."""

import argparse
import math
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ..workflow.operations.entry import Option

AUTO = "otsu"


def flag_of(name: str) -> str:
    """Return the flag that sets the argument `name`."""
    return f"--{name.replace('_', '-')}"


def _reader(kind: type, allowed: Callable[[Any], bool], wanted: str) -> Any:
    def read(text: str) -> Any:
        try:
            if allowed(value := kind(text)):
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"{text!r} is not {wanted}")

    return read


positive = _reader(float, lambda x: 0 < x < math.inf, "a number above 0")
count = _reader(int, lambda n: n >= 0, "a whole number of 0 or more")
positive_count = _reader(int, lambda n: n > 0, "a whole number above 0")
_READERS: dict[Any, Any] = {
    "positive": positive,
    "not negative": _reader(float, lambda x: x >= 0, "a number of 0 or more"),
    "number": float,
    "count": count,
    "whole": int,
    "Labels": Path,
    "Image": Path,
}


def reader_of(option: Option) -> Callable[[str], Any]:
    """Return the function that reads the text of an option's flag."""
    if option.kind == "sizes":
        return partial(sizes, flag=flag_of(option.name))
    read = _READERS.get(option.kind, type(option.default))

    def value(text: str) -> Any:
        # Not commas between channels: "1,5" may be meant as one and a half.
        if option.per_channel and "/" in text:
            return tuple(map(read, text.split("/")))
        return text if text == option.default else read(text)

    return value


def threshold(text: str) -> float | str:
    """Read a number, or "otsu"."""
    if text.lower() in ("otsu", "auto"):
        return AUTO
    wanted = "a number or 'otsu'; put INPUT and OUTPUT before --threshold"
    return _reader(float, math.isfinite, wanted)(text)


def sizes(text: str, flag: str = "--spacing") -> list[float]:
    """Read "0.5" or "2,0.5,0.5"."""
    try:
        return [positive(part) for part in text.split(",")]
    except argparse.ArgumentTypeError as error:
        raise argparse.ArgumentTypeError(
            f"{error}; write decimals with a point, and INPUT and OUTPUT before {flag}"
        ) from None


def axes(text: str) -> str:
    """Read letters such as "TZYX"."""
    letters = text.upper()
    if not re.fullmatch("[TCSZYXQ]+", letters) or re.search(r"([^Q]).*\1", letters):
        raise argparse.ArgumentTypeError(
            f"{text!r} must consist of T, C, S, Z, Y and X, once each, and Q"
        )
    return letters


class Flatten(argparse.Action):
    """Joins the lists that a flag's values were read as."""

    def __call__(
        self, parser: Any, namespace: Any, values: Any, option_string: Any = None
    ) -> None:
        if len(values) > 1 and any(len(part) > 1 for part in values):
            # "1,5 2,5" would otherwise be read as four numbers.
            raise argparse.ArgumentError(self, "write decimals with a point")
        setattr(namespace, self.dest, [value for part in values for value in part])
