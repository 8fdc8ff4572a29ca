"""The noise's spectrum in the plane, told apart from the structure beneath it.

The spectrum is that of the quiet blocks, which hold the least structure. To judge how
much they still hold, they are compared with the next busier ones: noise is equally
strong in both, so whatever the busier blocks have in excess is structure.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .blocks import EDGE, OUTLIER, CosineBlocks, cosine_basis, frequencies

_FREQUENCY = frequencies((EDGE, EDGE)).reshape(EDGE, EDGE)
_MIDDLE = (_FREQUENCY >= 2) & (_FREQUENCY < 5)
_TOP = _FREQUENCY >= 6.5
_FLAT = 1.4  # White noise's power varies less than this among the high frequencies.
_ROUNDING = 0.005  # A white floor below this share of the power comes from rounding.
# The power of natural images falls with about the square of the frequency.
_STRUCTURE_SPECTRUM = np.maximum(_FREQUENCY, 1) ** -2.3
# The busier blocks' excess is a share of the quiet ones' power. Up to the first value
# it counts as chance. Above the second, the quiet blocks are texture and not noise.
_EXCESS_BY_CHANCE, _EXCESS_OF_TEXTURE = 0.04, 0.3
# Faint structure hardly affects which blocks count as busier, so the excess grows with
# the square of its share in the quiet blocks: share² = this factor · excess.
_SQUARED_SHARE_PER_EXCESS = 1.7
_NO_OBJECTS = 1.5  # Objects make blocks' means vary this much more than texture does.
# Without these two limits, clean waves and smooth images are wiped out as noise.
_LEAST_KURTOSIS = 2.4  # between a wave's 1.5 and Gaussian noise's 3
_MOST_CORRELATION = 0.4  # at 4 pixels, along both axes
# Long lags are damped, because few pairs of a block's pixels measure them.
_TAPER = np.array([1, 1, 1, 1, 0.85, 0.6, 0.35, 0.15])


def plane_spectrum(
    blocks: CosineBlocks, power: NDArray[Any]
) -> NDArray[np.float64] | None:
    """Return the power of the 8 × 8 cosines, with mean 1, or None for white noise.

    `power` is that of `blocks`, divided by the variance at each one's brightness.
    """
    count = len(power)
    if blocks.edges != (EDGE, EDGE) or count < 2 * blocks.fewest:
        return None
    quiet, busier = np.zeros((2, EDGE * EDGE))
    fourth_moment = squared_variance = 0.0
    few = blocks.quiet_count(count)
    more = min(4 * few, count)
    for half in (blocks.odd, ~blocks.odd):
        ranked = np.argpartition(blocks.structure(power, half), (few, more - 1))
        own = blocks.structure(power, ~half)
        quiet[half] = power[_typical(ranked[:few], own)].mean(0)[half]
        middle = power[ranked[:few]][:, half & _MIDDLE.ravel()].astype(float)
        fourth_moment += np.sum((middle**2).mean(0))
        squared_variance += np.sum(middle.mean(0) ** 2)
        busier[half] = power[_typical(ranked[few:more], own)].mean(0)[half]
    quiet, busier = quiet.reshape(EDGE, EDGE), busier.reshape(EDGE, EDGE)
    quiet = np.maximum(quiet, 1e-9 * quiet.max())
    if fourth_moment <= _LEAST_KURTOSIS * squared_variance:
        return None
    excess = busier[_MIDDLE].sum() / quiet[_MIDDLE].sum() - 1
    if excess > _EXCESS_OF_TEXTURE:
        return None
    flat, low_to_high = zip(*map(_high_end, (quiet, quiet.T)), strict=True)
    if all(flat) and max(low_to_high) < _FLAT:
        return None
    # Noise is white across scan lines. So the high frequencies across them, which hold
    # little structure, give its whole spectrum along them.
    if flat[0] and low_to_high[0] > _FLAT * low_to_high[1]:
        return np.tile(quiet[5:].mean(0) / quiet[5:].mean(), (EDGE, 1))
    if flat[1] and low_to_high[1] > _FLAT * low_to_high[0]:
        return np.tile(quiet[:, 5:].mean(1) / quiet[:, 5:].mean(), (EDGE, 1)).T
    if _is_all_texture(blocks, quiet):
        return None
    share = np.sqrt(_SQUARED_SHARE_PER_EXCESS * max(excess - _EXCESS_BY_CHANCE, 0))
    spectrum = _with_lowest(_less_structure(quiet, share), quiet)
    spectrum /= spectrum.mean()
    lags = correlation(spectrum)
    return None if min(lags[4, 0], lags[0, 4]) > _MOST_CORRELATION else spectrum


def correlation(spectrum: NDArray[Any]) -> NDArray[np.float64]:
    """Return the correlation at lags of 0 to 7 pixels that gives this spectrum."""
    basis = cosine_basis((EDGE,))
    distance = np.abs(np.subtract.outer(np.arange(EDGE), np.arange(EDGE)))
    at_lag = distance == np.arange(EDGE)[:, None, None]
    to_lags = np.linalg.inv(np.einsum("ki,lij,kj->kl", basis, at_lag, basis))
    return to_lags @ spectrum @ to_lags.T * np.outer(_TAPER, _TAPER)


def _typical(chosen: NDArray[np.intp], structure: NDArray[Any]) -> NDArray[np.intp]:
    """Leave out blocks that seemed quiet as all their structure is in one half."""
    return chosen[structure[chosen] <= OUTLIER * np.median(structure[chosen])]


def _is_all_texture(blocks: CosineBlocks, quiet: NDArray[Any]) -> bool:
    """Tell whether the image is one even texture, over a floor of white noise.

    Taken for noise, it would be wiped out whole.
    """
    floor = quiet[6:, 6:].mean()
    levels_off = (
        quiet[5:7, 5:7].mean() < _FLAT * floor and floor > _ROUNDING * quiet.mean()
    )
    power = blocks.power.mean(0, dtype=float).reshape(EDGE, EDGE)
    means = EDGE**2 * blocks.brightness.var() * power[1, 1]
    return bool(levels_off and means < _NO_OBJECTS * power[0, 1] * power[1, 0])


def _high_end(quiet: NDArray[Any]) -> tuple[bool, float]:
    """Tell whether the power levels off along the first axis, above that of rounding.

    Return also the ratio of the second axis's low frequencies to its high ones there.
    """
    end = quiet[6:].mean()
    flat = quiet[4:6].mean() < _FLAT * end and end > _ROUNDING * quiet.mean()
    return bool(flat), float(quiet[5:, :2].mean() / quiet[_TOP].mean())


def _less_structure(quiet: NDArray[Any], share: float) -> NDArray[Any]:
    """Take out structure, up to this share of the power at middle frequencies."""
    spectrum = quiet
    for amount in np.geomspace(0.1, 100, 60):
        less = quiet / (1 + amount * _STRUCTURE_SPECTRUM)
        too_much = less[_MIDDLE].sum() < (1 - share) * quiet[_MIDDLE].sum()
        # Smoothed noise has no more power at higher frequencies than at lower ones.
        rises = any(a[:2, 1:3].sum() < a[:2, 3:5].sum() for a in (less, less.T))
        # No structure is left once the lowest cosines are as weak as the next imply.
        no_peak = (less[:2, :2] - _lowest(less)).ravel()[1:].sum() < 0
        if too_much or rises or no_peak:
            break
        spectrum = less
    return spectrum


def _lowest(spectrum: NDArray[Any]) -> NDArray[Any]:
    """Return the power of the four lowest cosines, as that of the next ones implies.

    This is exact for noise that was filtered along each axis in turn.
    """
    near = np.s_[2:4]
    product = np.outer(spectrum[:2, near].mean(1), spectrum[near, :2].mean(0))
    return product / spectrum[near, near].mean()


def _with_lowest(spectrum: NDArray[Any], most: NDArray[Any]) -> NDArray[Any]:
    """Extrapolate the lowest cosines, where structure hides the noise, up to `most`."""
    lowest, filled = _lowest(spectrum), spectrum.copy()
    filled[:2, :2] = np.minimum(lowest, most[:2, :2])
    filled[0, 0] = min(lowest[0, 0], filled[0, 1] * filled[1, 0] / filled[1, 1])
    return filled
