"""Isotropic filters, diffusion and surface curvature from discrete spherical means.

The methods follow Belyaev, Khesin and Tabachnikov, *Discrete spherical means of
directional derivatives and Veronese maps*. Every public name is imported from this
package itself, and loads on first use.
"""

import lazy_loader

__version__ = "0.2.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
