"""How a column of any table is declared."""

from math import inf
from typing import NamedTuple


class Column(NamedTuple):
    """A value of each object or of each vertex, in a length to some `power`."""

    name: str
    heading: str
    power: int = 0
    formula: str = ""
    help: str = ""
    bounds: tuple[float, float] = (-inf, inf)  # Where they matter to a colour map.

    def unit(self, length: str) -> str:
        """Return the unit, such as 1/µm², or nothing for a pure number."""
        exponent = {2: "²", 3: "³"}.get(abs(self.power), "")
        return f"{'1/' * (self.power < 0)}{length}{exponent}" if self.power else ""
