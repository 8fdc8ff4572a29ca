"""The noise's spectrum in the plane, told apart from the structure beneath it.

Even the quietest blocks hold some structure, mostly at low frequencies. Noise is as
strong in one block as in the next, and structure is not: that tells how much is left.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .blocks import EDGE, Blocks, cosine_basis, frequencies

_FREQUENCY = frequencies((EDGE, EDGE)).reshape(EDGE, EDGE)
_MIDDLE = (_FREQUENCY >= 2) & (_FREQUENCY < 5)
_TOP = _FREQUENCY >= 6.5
_FLAT = 1.4  # White noise's power varies less than this among the high frequencies.
_ROUNDING = 0.005  # of the power: a white floor below it is that of whole numbers
_NATURAL = np.maximum(_FREQUENCY, 1) ** -2.3  # how the power of structure falls
# The contrast is how much more power busier blocks have than quiet ones. Structure adds
# its share of the power twice over: it picks the blocks, and it is what they differ by.
_SQUARED_SHARE_PER_CONTRAST = 1.7
_CONTRAST_OF_NOISE, _CONTRAST_OF_TEXTURE = 0.04, 0.3
_OUTLIER = 4  # medians
_NO_OBJECTS = 1.5  # Objects make blocks' means vary more than their slopes imply.
_PERIODIC = 2.4  # kurtosis: 3 for Gaussian noise, and 1.5 for a wave
_TOO_SMOOTH = 0.4  # correlation at 4 pixels, along both axes
# Long lags rest on few pairs of a block's pixels.
_TAPER = np.array([1, 1, 1, 1, 0.85, 0.6, 0.35, 0.15])


def plane_spectrum(blocks: Blocks, power: NDArray[Any]) -> NDArray[np.float64] | None:
    """Return the power of the 8 × 8 cosines, with mean 1, or None for white noise.

    `power` is that of `blocks`, divided by the variance at each one's brightness.
    """
    count = len(power)
    if blocks.edges != (EDGE, EDGE) or count < 2 * blocks.fewest:
        return None
    (quiet, busier), moments = np.zeros((2, EDGE * EDGE)), np.zeros(2)
    few = blocks.quiet_count(count)
    more = min(4 * few, count)
    for half in (blocks.odd, ~blocks.odd):
        ranked = np.argpartition(blocks.structure(power, half), (few, more - 1))
        own = blocks.structure(power, ~half)
        quiet[half] = power[_typical(ranked[:few], own)].mean(0)[half]
        middle = power[ranked[:few]][:, half & _MIDDLE.ravel()].astype(float)
        moments += np.sum((middle**2).mean(0)), np.sum(middle.mean(0) ** 2)
        busier[half] = power[_typical(ranked[few:more], own)].mean(0)[half]
    quiet, busier = quiet.reshape(EDGE, EDGE), busier.reshape(EDGE, EDGE)
    quiet = np.maximum(quiet, 1e-9 * quiet.max())
    if moments[0] <= _PERIODIC * moments[1]:
        return None
    contrast = busier[_MIDDLE].sum() / quiet[_MIDDLE].sum() - 1
    if contrast > _CONTRAST_OF_TEXTURE:
        return None
    flat, rise = zip(*map(_high_end, (quiet, quiet.T)), strict=True)
    if all(flat) and max(rise) < _FLAT:
        return None
    # Scan lines are independent, so high frequencies across them show all their noise.
    if flat[0] and rise[0] > _FLAT * rise[1]:
        return np.tile(quiet[5:].mean(0) / quiet[5:].mean(), (EDGE, 1))
    if flat[1] and rise[1] > _FLAT * rise[0]:
        return np.tile(quiet[:, 5:].mean(1) / quiet[:, 5:].mean(), (EDGE, 1)).T
    if _is_all_texture(blocks, quiet):
        return None
    share = np.sqrt(_SQUARED_SHARE_PER_CONTRAST * max(contrast - _CONTRAST_OF_NOISE, 0))
    spectrum = _with_lowest(_less_structure(quiet, share), quiet)
    spectrum /= spectrum.mean()
    lags = correlation(spectrum)
    return None if min(lags[4, 0], lags[0, 4]) > _TOO_SMOOTH else spectrum


def correlation(spectrum: NDArray[Any]) -> NDArray[np.float64]:
    """Return the correlation at lags of 0 to 7 pixels that gives this spectrum."""
    basis = cosine_basis((EDGE,))
    distance = np.abs(np.subtract.outer(np.arange(EDGE), np.arange(EDGE)))
    at_lag = distance == np.arange(EDGE)[:, None, None]
    to_lags = np.linalg.inv(np.einsum("ki,lij,kj->kl", basis, at_lag, basis))
    return to_lags @ spectrum @ to_lags.T * np.outer(_TAPER, _TAPER)


def _typical(chosen: NDArray[np.intp], structure: NDArray[Any]) -> NDArray[np.intp]:
    """Leave out blocks whose structure is all in one half, as a centred edge's is."""
    return chosen[structure[chosen] <= _OUTLIER * np.median(structure[chosen])]


def _is_all_texture(blocks: Blocks, quiet: NDArray[Any]) -> bool:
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
    """Tell whether power levels off along the first axis, at a height that counts.

    Return also how much it rises there towards the second axis's low frequencies.
    """
    end = quiet[6:].mean()
    flat = quiet[4:6].mean() < _FLAT * end and end > _ROUNDING * quiet.mean()
    return bool(flat), float(quiet[5:, :2].mean() / quiet[_TOP].mean())


def _less_structure(quiet: NDArray[Any], share: float) -> NDArray[Any]:
    """Take out this share of the middle band, as far as the spectrum's shape allows."""
    spectrum = quiet
    for amount in np.geomspace(0.1, 100, 60):
        less = quiet / (1 + amount * _NATURAL)
        too_much = less[_MIDDLE].sum() < (1 - share) * quiet[_MIDDLE].sum()
        rises = any(a[:2, 1:3].sum() < a[:2, 3:5].sum() for a in (less, less.T))
        # Structure shows as a peak that the next frequencies do not lead up to.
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
    """Replace the lowest cosines, where structure drowns noise."""
    lowest, filled = _lowest(spectrum), spectrum.copy()
    filled[:2, :2] = np.minimum(lowest, most[:2, :2])
    filled[0, 0] = min(lowest[0, 0], filled[0, 1] * filled[1, 0] / filled[1, 1])
    return filled
