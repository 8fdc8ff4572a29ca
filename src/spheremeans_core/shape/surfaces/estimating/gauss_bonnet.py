"""Making the curvature of a closed sheet agree with its topology."""

import numpy as np

from ...vectors import Floats
from .field import Field
from .heat import low_pass
from .integrals import gaussian
from .principal import Principal

# Rescaling to meet Gauss–Bonnet changes ∫H² by at most this share.
_MOST_SHARE = 0.05


def reconcile(
    found: Principal, field: Field, area: Floats, total: float, sigma: float
) -> Principal:
    """Return curvature for which Σ area · (mean² − spread²) is `total`.

    Filtered apart, the mean and the spread miss that sum by a few percent.
    """
    if not field.sheet.is_closed:
        return found
    square = found.spread**2
    bending, twisting = (float(area @ s) + 1e-100 for s in (found.mean**2, square))
    gap = total - (bending - twisting)
    share = min(max(gap / (bending + twisting), -_MOST_SHARE), 0)
    kept = max(bending * (1 + share), total)
    mean = found.mean * np.sqrt(kept / bending)
    square *= min((kept - total) / twisting, 1 + _MOST_SHARE)
    if (rest := kept - total - area @ square) > 1e-6 * kept:
        # The rest comes from tunnels narrower than the filter, so put it there.
        density = gaussian(field.sheet, field.normals) / field.heat.mass
        smooth = field.heat.filter(density[:, None], low_pass(sigma))[:, 0]
        missed = np.maximum(mean**2 - square - smooth, 1e-30) ** 2
        square += missed * (rest / (area @ missed))
    return found._replace(mean=mean, spread=np.sqrt(square))
