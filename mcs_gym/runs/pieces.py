"""Pieces of work."""

from collections.abc import Callable, Generator

from mcs_gym.common.arrays import Floats

Piece = Callable[[], Floats]  # It carries all its data, and its result depends on nothing else.
Numbered = tuple[int, Piece]
Results = Generator[tuple[int, Floats], None, None]
