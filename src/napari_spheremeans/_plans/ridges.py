"""Ridge filters, whose automatic gamma depends on a whole frame."""

import math
from typing import Any

from spheremeans_core.workflow.call import Call, Progress
from spheremeans_core.workflow.ridges import with_gamma

from .images import ImagePlan
from .plan import Outcome


class RidgePlan(ImagePlan):
    """Finds gamma once, rather than for each view or block."""

    def __init__(self, *plan: Any, **keywords: Any) -> None:
        super().__init__(*plan, **keywords)
        self._resolved: Call | None = None

    def resolve(self, progress: Progress, reuse: bool) -> Outcome:
        source = self.source
        several = math.prod(source.shape[axis] for axis in source.other_axes) > 1
        if several and (reuse or self.lazy):  # Only the frames on screen are needed.
            return Outcome(self.call, [])
        if not reuse or self._resolved is None:
            self._resolved = with_gamma(self.call, progress)
        return Outcome(self._resolved, [])
