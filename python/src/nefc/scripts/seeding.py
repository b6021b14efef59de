"""Makes the random numbers of an unseeded script the same in every process."""

import importlib
import random

import numpy as np

SEED = 0


class Seeding:
    """Seeds `random` and `np.random`, and stands in for the entropy of `RandomState()` and `default_rng()`."""

    def __init__(self) -> None:
        random.seed(SEED)
        np.random.seed(SEED)
        self._stretch = 0
        self._draws = 0
        vars(importlib.import_module("numpy.random.bit_generator"))["randbits"] = self._entropy

    def _entropy(self, _bits: int) -> int:
        # NumPy hashes this, so distinct numbers give independent streams.
        self._draws += 1
        return (self._stretch << 64) + self._draws

    def realign(self) -> None:
        """Even a seeded `RandomState` takes entropy, and the two simulators make different numbers of them."""
        self._stretch += 1
        self._draws = 0
