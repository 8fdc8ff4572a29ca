"""What the scripts of "Copy as Python" call, beside the library's own functions."""

from .workflow.recipes import *  # noqa: F403
from .workflow.recipes import __all__ as __all__
