"""What the kernel reads, and the room that it works in."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcs_gym.common.arrays import Bools, Floats, Ints
from mcs_gym.market.compiling import compiled
from mcs_gym.market.model import Market

Rough = NDArray[np.float32]
WIDTH = 64  # The search takes fewer candidates than this.
VECTOR = 32  # Loops over floats run to a multiple of this, which leaves no slow remainder.

# Helpers that allocate nothing go without reference counting, which would cost more than their work.
helper = compiled(inner=True, forceinline=True, _nrt=False, fastmath=False)
approximate = compiled(inner=True, _nrt=False, fastmath=True)
allocating = compiled(inner=True, _nrt=True, fastmath=False)
# An unsigned index needs no test for wrapping around, which would stop vectorisation.
u: Any = np.uint64
i64: Any = np.int64  # Numba would compile a callee again for each literal that it is given.


class Offers(NamedTuple):
    """The parts of a market that a bargain reads. Money is in ticks."""

    able: Bools
    cost: Ints
    opening: Ints
    step: Ints
    quality: Floats
    budget: Ints
    desired_quality: Floats
    tick_fraction: tuple[float, float]


def offers_of(market: Market, opening: Ints, able: Bools) -> Offers:
    """The market's offers, if the `able` pairs start from these prices."""
    return Offers(
        able,
        market.cost_ticks,
        opening,
        market.price_step_ticks,
        market.quality,
        market.budget_ticks,
        market.desired_quality,
        market.tick_fraction,
    )


class Seats(NamedTuple):
    """One bargain's candidates, by falling worth."""

    worker: Ints
    worth: Ints
    cost: Ints
    opening: Ints
    step: Ints
    price: Ints
    weight: Ints  # What the price counts for against the capacity.
    taken: Bools
    by_worker: Ints  # The seats, in the order of their workers.


class Scratch(NamedTuple):
    """Working space, allocated once for many bargains."""

    listed: Ints  # The seats still open in this round.
    spare: Ints
    keys: Ints
    margin: Ints
    rough_worth: Rough
    rough_weight: Rough
    fixed: NDArray[np.void]  # One record of _FIXED.


# The arrays of constant size share a record, so that the search reaches them all from one pointer.
_BY_PLACE = ("weight", "worth", "margin", "summed")
_BY_DEPTH = ("open_cell", "open_left", "open_value", "open_members")
_FIXED = np.dtype(
    [(name, np.int64, (WIDTH + 1,)) for name in _BY_PLACE + _BY_DEPTH]
    + [(name, np.int64, (WIDTH * WIDTH + 8,)) for name in ("least", "most")]
    + [("buckets", np.int64, (256,))],
    align=True,
)


@allocating
def make_space(workers: int) -> tuple[Seats, Scratch]:
    """Room for bargains with up to so many candidates."""
    rows, rough = np.empty((12, workers + 1), np.int64), np.empty((2, workers + VECTOR), np.float32)
    seats = Seats(
        worker=rows[0],
        worth=rows[1],
        cost=rows[2],
        opening=rows[3],
        step=rows[4],
        price=rows[5],
        weight=rows[6],
        taken=np.empty((1, workers), np.bool_)[0],
        by_worker=rows[7],
    )
    scratch = Scratch(
        listed=rows[8],
        spare=rows[9],
        keys=rows[10],
        margin=rows[11],
        rough_worth=rough[0],
        rough_weight=rough[1],
        fixed=np.empty(1, _FIXED),
    )
    fixed = scratch.fixed[0]
    for k in range(WIDTH):  # A team of nobody.
        fixed.least[k] = fixed.most[k] = 0
    return seats, scratch


@helper
def steepest(capacity: int) -> int:
    """The largest λ for which sums of λ·price stay well inside 64 bits."""
    return 2**54 // (capacity + 1)
