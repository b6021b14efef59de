"""Keeps both ends of the pipe awake in a closed loop. src/tools/pipe/doorbell.ts is the other end, and has the reason."""

import mmap
import os
import select
from time import perf_counter

PATIENCE_SECONDS = 1e-4
# Each wait in vain costs this much credit, and each that succeeds earns 1. With none, it is tried only now and then.
COST_OF_A_MISS = 8
MOST_CREDIT = 64
RETRY_EVERY = 64


def is_possible() -> bool:
    """It takes a file in memory, and a core for each end."""
    return hasattr(os, "memfd_create") and len(os.sched_getaffinity(0)) > 1


class Doorbell:
    def __init__(self) -> None:
        # It is for Node to inherit, and is closed once that has started.
        self.descriptor = os.memfd_create("nefc")
        os.ftruncate(self.descriptor, 4)
        self._shared = memoryview(mmap.mmap(self.descriptor, 4)).cast("I")
        self._count = 0
        self._credit = MOST_CREDIT
        self._answers = select.poll()

    def listen_to(self, pipe: int) -> None:
        self._answers.register(pipe, select.POLLIN)

    def ring(self) -> None:
        """Counts a frame of a step that has been sent."""
        self._shared[0] = self._count = (self._count + 1) & 0xFFFFFFFF

    def await_answer(self) -> None:
        """Returns once the pipe has bytes, or nefc seems to need longer."""
        if self._credit <= 0 and self._count % RETRY_EVERY:
            return
        poll, end = self._answers.poll, perf_counter() + PATIENCE_SECONDS
        while not poll(0):
            if perf_counter() > end:
                self._credit = max(0, self._credit - COST_OF_A_MISS)
                return
        if self._credit < MOST_CREDIT:
            self._credit += 1
