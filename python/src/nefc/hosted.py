"""The parts of a model that stay in Python: functions and processes."""

from collections.abc import Callable
from dataclasses import dataclass, field

import nengo
import numpy as np
from nengo.builder import Model, Signal
from nengo.builder.processes import SimProcess
from nengo.exceptions import SimulationError
from nengo.utils.graphs import toposort
from nengo.utils.simulator import operator_dependency_graph
from numpy.typing import ArrayLike

from nefc.spec import Array
from nefc.transforms import Indices


def _nothing(*_: object) -> ArrayLike:
    return ()


@dataclass(eq=False)
class Hosted:
    """A function of the time, and of an input unless `size_in` is 0."""

    name: str
    owner: object
    size_in: int
    size_out: int
    function: Callable[..., ArrayLike] = _nothing
    # For a process, what Nengo has it write to. `start` then makes the function.
    signal: Signal | None = None
    # A function of these elements of something that depends only on time can be evaluated ahead too.
    reads: "tuple[Hosted, Indices] | None" = None
    _block: Array = field(default_factory=lambda: np.zeros(0))

    @property
    def needs_input(self) -> bool:
        return self.size_in > 0 and self.reads is None

    def _store(self, row: Array, time: float, value: ArrayLike) -> None:
        try:
            row[...] = value
        except (TypeError, ValueError) as error:
            message = f"{self.owner} returned a value {value!r} of invalid type {type(value)} at t = {time:g}"
            raise SimulationError(f"{message}; it must give {self.size_out} numbers") from error

    def _require_finite(self, times: list[float], rows: Array) -> None:
        if not np.isfinite(rows).all():
            time = times[int(np.argmin(np.isfinite(rows).all(axis=1)))]
            raise SimulationError(f"{self.owner} returned non-finite value at t = {time:g}")

    def call(self, time: float, x: Array) -> Array:
        value, rows = self.function(time, x) if self.size_in > 0 else self.function(time), np.empty((1, self.size_out))
        if self.size_out > 0:
            self._store(rows[0], time, value)
            self._require_finite([time], rows)
        return rows


def evaluate_ahead(parts: list[Hosted], times: list[float]) -> list[Array]:
    """Times × outputs for each part. All are called for one step before any for the next, as in Nengo."""
    for part in parts:
        part._block = np.empty((len(times), part.size_out))
    for k, time in enumerate(times):
        for part in parts:
            if part.reads is None:
                value = part.function(time)
            else:
                value = part.function(time, part.reads[0]._block[k][part.reads[1]].copy())
            if part.size_out > 0:
                part._store(part._block[k], time, value)
    for part in parts:
        part._require_finite(times, part._block)
    return [part._block for part in parts]


class Starter:
    """Starts processes with the random numbers that Nengo gives them, which follow the order of its operators."""

    def __init__(self, model: Model, parts: list[Hosted]) -> None:
        self._dt = model.dt
        self._parts = {part.signal: part for part in parts if part.signal is not None}
        operators = toposort(operator_dependency_graph(model.operators)) if self._parts else []
        self._operators = [operator for operator in operators if isinstance(operator, SimProcess)]

    def start(self, seed: int) -> None:
        rng = np.random.RandomState(seed)
        for operator in self._operators:
            process: nengo.Process = operator.process
            own, part = process.get_rng(rng), self._parts.get(operator.output)
            if part is not None:
                state = {name: np.array(signal.initial_value) for name, signal in operator.state.items()}
                part.function = process.make_step((part.size_in,), (part.size_out,), self._dt, own, state)
