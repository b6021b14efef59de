"""Nengo's steps for operators, called less often where that provably gives the same values."""

import bisect
from collections.abc import Callable

import nengo
import numpy as np
from nengo.builder import Operator
from nengo.builder.processes import SimProcess
from nengo.builder.signal import SignalDict


def faster_step(
    operator: Operator, signals: SignalDict, dt: float, rng: np.random.RandomState
) -> Callable[[float], object]:
    step: Callable[[], object] = operator.make_step(signals, dt, rng)
    if type(operator) is not SimProcess or operator.mode != "set":
        return lambda _: step()
    process = operator.process
    if type(process) is not nengo.processes.Piecewise or process.interpolation != "zero":
        return lambda _: step()

    # A constant piece holds until the next one starts, so its value is fetched only near those times.
    starts = sorted(process.data)
    varies = [False, *(callable(process.data[start]) for start in starts)]
    output = signals[operator.output]
    held = output.copy()
    until = -np.inf

    def piecewise(t: float) -> None:
        nonlocal until
        if t < until:
            output[...] = held
            return
        step()
        held[...] = output
        begun = bisect.bisect_left(starts, t - dt)
        if not varies[begun]:
            until = starts[begun] - dt if begun < len(starts) else np.inf

    return piecewise
