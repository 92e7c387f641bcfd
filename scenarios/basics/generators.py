"""What the generators of a grid can give, and at what cost."""

from dataclasses import dataclass

from .arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class CostBlocks:
    """Blocks of output P, each at a cost of quadratic × P² + linear × P + constant, in $/h.

    A generator with a polynomial cost is one block; one with a piecewise linear cost is a block a segment.
    """

    bus: Ints
    min_mw: Floats
    max_mw: Floats
    quadratic: Floats
    linear: Floats
    constant: Floats
    fuel: tuple[str, ...] = ()
    """Each block's fuel, where the grid names them."""
    co2_t_per_mwh: Floats | None = None

    def cost(self, output_mw: Floats) -> float:
        """C(P) of all blocks together, $/h."""
        return float((self.quadratic * output_mw + self.linear) @ output_mw + self.constant.sum())
