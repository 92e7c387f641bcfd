"""Named random streams: what is drawn depends on the seed, the day and the names, and on nothing else."""

from functools import cache
from hashlib import blake2b

import numpy as np

EVERY_DAY = 2**31
"""The `day` of a stream that is drawn once for a whole study."""


def stream(seed: int, day: int, *names: str) -> np.random.Generator:
    """The generator for one purpose on one day, such as `stream(1, 17, node, "prices")`. Days may be negative."""
    key = np.array([seed & 0xFFFFFFFF, seed >> 32, day & 0xFFFFFFFF, *_digest(names)], dtype=np.uint32)
    return np.random.default_rng(key)


@cache
def _digest(names: tuple[str, ...]) -> list[int]:
    words: list[int] = np.frombuffer(blake2b(repr(names).encode(), digest_size=16).digest(), "<u4").tolist()
    return words
