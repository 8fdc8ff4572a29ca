"""The three numbers that set a diffusion, and the noise that they were chosen for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple


class Findings(NamedTuple):
    """What measuring the noise showed."""

    noise_level: Any = None
    correlation_length: Any = None
    note: str = ""


class _Found:
    """Keeps the findings out of the fields, all of which `perona_malik` must accept."""

    __slots__ = ("_findings",)

    @property
    def findings(self) -> Findings:
        return getattr(self, "_findings", Findings())

    def __getattr__(self, name: str) -> Any:
        if name not in Findings._fields:
            raise AttributeError(f"'Parameters' object has no attribute {name!r}")
        return getattr(self.findings, name)


@dataclass(frozen=True, repr=False)
class Parameters(_Found):
    """Parameters of `perona_malik`, as `estimate_diffusion` returns them.

    The first three are the dataclass's fields, so ``**dataclasses.asdict(parameters)``
    passes them on. With `per_channel`, all but `step` and `note` are tuples with an
    entry for each channel.

    Attributes
    ----------
    kappa : float
        The slope above which an edge is kept, in intensity per unit of length.
    num_iter : int
        Number of steps. 0 means that there is no noise to remove.
    step : float
        Time per step, in units of length squared.
    noise_level : float or None
        The noise's standard deviation, as a root mean square over the parts of the
        image that are not flat. None if `kappa` and `num_iter` were both given.
    correlation_length : tuple of float or None
        For each of `axes`, the integral of the noise's correlation along it, in units
        of length. It is the pixel size for noise that is independent between pixels.
    note : str
        Why little or nothing will be removed, if that is so.
    """

    kappa: Any
    num_iter: Any
    step: float

    @property
    def per_channel(self) -> bool:
        """Whether each channel has values of its own."""
        return isinstance(self.kappa, tuple)

    def channels(self) -> list["Parameters"]:
        """Return the parameters of each channel, or the one set that all share."""
        if not self.per_channel:
            return [self]
        pairs = zip(self.kappa, self.num_iter, strict=True)
        return [Parameters(kappa, steps, self.step) for kappa, steps in pairs]

    def __repr__(self) -> str:
        shown = vars(self) | self.findings._asdict()
        known = (f"{k}={v!r}" for k, v in shown.items() if v is not None and v != "")
        return f"Parameters({', '.join(known)})"

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self.kappa, self.num_iter, self.step, *self.findings)


def with_findings(parameters: Parameters, findings: Findings) -> Parameters:
    """Return the same parameters, with what was found."""
    found = replace(parameters)
    object.__setattr__(found, "_findings", findings)
    return found


def join_channels(channels: Sequence[Parameters]) -> Parameters:
    """Return one set of parameters with a value for each channel."""
    kappas, counts = zip(*((c.kappa, c.num_iter) for c in channels), strict=True)
    levels, lengths, notes = zip(*(c.findings for c in channels), strict=True)
    joined = Parameters(kappas, counts, channels[0].step)
    if levels[0] is None:
        return joined
    note = " ".join(f"Channel {c}: {note}" for c, note in enumerate(notes) if note)
    return with_findings(joined, Findings(levels, lengths, note))


def _restored(kappa: Any, num_iter: Any, step: float, *findings: Any) -> Parameters:
    return with_findings(Parameters(kappa, num_iter, step), Findings(*findings))
