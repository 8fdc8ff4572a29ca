"""Choosing which rows of the table show."""

import operator
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from magicgui.widgets import LineEdit
from numpy.typing import NDArray

from spheremeans_core.workflow.columns import Columns, is_sliver

from .._controls.forms import Choice, flag, note, side_by_side, wrapped
from .table import Heading


class RowFilter:
    """A bar of controls, which also says how many rows it hides."""

    def __init__(self) -> None:
        self.hide_slivers = flag(
            "Hide slivers",
            "Hide objects that are not resolved, or that are mostly a cut by the "
            "image's border. Their curvature says little. Exports keep all rows.",
        )
        self.hide_slivers.value = True
        self.column = Choice()
        self.side = Choice([("≥", operator.ge), ("≤", operator.le)])
        self.limit, self.count = LineEdit(), note()
        for part in (self.column, self.side, self.limit):
            part.tooltip = wrapped("Show only the rows within a limit.")
        self.side.max_width, self.limit.max_width = 45, 55
        self.column.native.setMinimumContentsLength(11)
        self.count.native.setWordWrap(False)
        parts = (self.hide_slivers, self.column, self.side, self.limit)
        self.bar = side_by_side(*parts, self.count, stretch=len(parts))
        self.changes = [part.changed for part in parts]

    def offer(self, headings: Sequence[Heading], table: Columns) -> None:
        """Offer the columns of another table."""
        columns = [(heading.title, heading.column.name) for heading in headings]
        columns = [pair for pair in columns if table[pair[1]].dtype.kind != "U"]
        self.hide_slivers.visible = "resolved" in table
        self.column.offer([("Only where…", None), *columns])

    def rows(self, table: Columns) -> NDArray[np.intp]:
        """Return the rows to show."""
        slivers = is_sliver(table)
        # An empty table would help nobody.
        shown = ~(slivers & (self.hide_slivers.value and not slivers.all()))
        name = self.column.value if len(self.column) else None
        self.side.visible = self.limit.visible = name is not None
        if name is not None:
            with suppress(ValueError):  # Not yet a number.
                limit = float(self.limit.value.replace(",", "."))
                shown &= self.side.value(table[name], limit)
        hidden = np.count_nonzero(~shown)
        self.count.value = f"{hidden} of {len(shown)} hidden" * bool(hidden)
        if len(slivers) and slivers.all():
            self.count.value = f"All are slivers. {self.count.value}"
        return np.flatnonzero(shown)
