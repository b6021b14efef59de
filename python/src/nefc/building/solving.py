"""Has nefc solve for decoders, in batches, while Python goes on drawing the network."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import nengo
import numpy as np
from nengo.builder.ensemble import BuiltEnsemble, get_activities
from nengo.exceptions import BuildError, SimulationError
from nengo.neurons import NeuronType
from nengo.solvers import LstsqL2, LstsqL2nz, NnlsL2, NnlsL2nz, Solver
from nengo.utils.least_squares_solvers import Cholesky
from numpy.typing import NDArray

from nefc.building.neurons import TYPES, _kind, base_of, rate_amplitude

Array = NDArray[np.float64]
Request = Callable[[dict[str, object], list[Array]], tuple[Mapping[str, object], bytes]]


class Method(NamedTuple):
    # Whether each neuron's ridge is in proportion to the share of the points at which it is active.
    weighted: bool
    non_negative: bool


# Nnls is left to Nengo: with no ridge, many decoders are equally good, and rounding picks among them.
METHODS = {
    LstsqL2: Method(weighted=False, non_negative=False),
    LstsqL2nz: Method(weighted=True, non_negative=False),
    NnlsL2: Method(weighted=False, non_negative=True),
    NnlsL2nz: Method(weighted=True, non_negative=True),
}
# The rate curve of each of nefc's neuron types that has one in closed form.
CURVES = {
    "lif": "lif",
    "alif": "lif",
    "relu": "relu",
    "integrate_and_fire": "relu",
    "sigmoid": "sigmoid",
    "tanh": "tanh",
}
# The non-negative solvers square the condition number. With a smaller `reg`, 32-bit rounding shows in the decoders.
LEAST_NON_NEGATIVE_REG = 0.03
# Beyond these sizes NumPy and SciPy are faster: nefc takes outputs one by one, and pivots without SIMD.
MOST_OUTPUTS = 64
MOST_NON_NEGATIVE_NEURONS = 200

# A batch goes out once it has this much work and nefc is idle, and at the latest when it reaches either limit.
LEAST_BATCH_NANOSECONDS = 1e7
MOST_BATCH_NANOSECONDS = 2e9
MOST_BATCH_NUMBERS = 2**22
# A frame holds 2**27 numbers, which must be enough for a full batch and one more system.
MOST_SYSTEM_NUMBERS = 2**26
# Above this size, a system waits for its ensemble's other connections. Up to it, nefc's decoders are the same to the
# bit whatever is solved with them, so a seeded build does not depend on when batches happen to go out.
MOST_EAGER_NEURONS = 128


def _curve(neurons: NeuronType) -> str | None:
    base = base_of(neurons)
    kind = _kind(base)
    if kind not in TYPES or any(type(own).current is not NeuronType.current for own in (neurons, base)):
        return None
    return CURVES.get(TYPES[kind][0])


def is_solvable(solver: Solver, neuron_type: NeuronType) -> bool:
    """Whether nefc finds the decoders that this solver would."""
    method = METHODS.get(type(solver))
    if method is None or not 0 < solver.reg < np.inf:
        return False
    curve = _curve(neuron_type)
    # Far below its midpoint, a sigmoid is silent in 32 bits and active in 64. Negative rates are left to Nengo
    # wherever their sign decides what counts as active.
    if curve is None or (method.weighted and curve in ("sigmoid", "tanh")):
        return False
    if method.non_negative:
        return bool(curve != "tanh" and solver.reg >= LEAST_NON_NEGATIVE_REG)
    return type(solver.solver) is Cholesky and not (method.weighted and solver.solver.transpose)


class Rates:
    """A neuron type's rates, as nefc's curve with its parameters, times an amplitude."""

    def __init__(self, neuron_type: NeuronType) -> None:
        self.neuron_type = neuron_type
        self.curve = _curve(neuron_type)
        base = base_of(neuron_type)
        self.parameters = {key: float(getattr(base, key)) for key in ("tau_rc", "tau_ref") if hasattr(base, key)}
        self.amplitude = rate_amplitude(neuron_type)


class Solution:
    """One connection's decoders, outputs × neurons. They are there once `Solves.finish` has returned."""

    decoders: Array


class Part(NamedTuple):
    conn: nengo.Connection
    targets: Array
    solution: Solution


@dataclass
class System:
    """The connections that share a factorisation: they have the same neurons, points and solver."""

    ensemble: nengo.Ensemble
    rates: Rates
    built: BuiltEnsemble
    points: Array
    method: Method
    noise: float
    parts: list[Part]
    outputs: int

    def numbers(self, outputs: int) -> int:
        """How many numbers go to nefc and come back, with so many outputs."""
        points, dimensions = self.points.shape
        return int((points + len(self.built.gain)) * (dimensions + outputs + 1))

    def nanoseconds(self) -> float:
        """A rough time on one core."""
        neurons = len(self.built.gain)
        pivoting = neurons**3 if self.method.non_negative else 0
        return float(neurons * len(self.points) * (neurons / 30 + 1 + self.outputs) + pivoting)

    def suits_nefc(self) -> bool:
        """Whether nefc is at least about as fast as NumPy and SciPy at this size."""
        neurons = len(self.built.gain)
        if self.method.non_negative and neurons > MOST_NON_NEGATIVE_NEURONS:
            return False
        # With few points and an even ridge, Nengo factors a matrix of points × points, and not of neurons × neurons.
        if not self.method.weighted and neurons > max(MOST_EAGER_NEURONS, 4 * len(self.points)):
            return False
        fits = self.points.size > 0 and self.numbers(self.outputs) <= MOST_SYSTEM_NUMBERS
        return fits and 0 < self.outputs <= MOST_OUTPUTS

    def entry(self, place: Callable[[Array], int]) -> dict[str, object]:
        """The problem as src/tools/pipe/solve.ts reads it. `place` gives where an array starts among the numbers."""
        return {
            "neurons": len(self.built.gain),
            "dimensions": self.points.shape[1],
            "points": len(self.points),
            "radius": float(self.ensemble.radius),
            "curve": self.rates.curve,
            **self.rates.parameters,
            "encoders": place(self.built.encoders),
            "gain": place(self.built.gain),
            "bias": place(self.built.bias),
            "samples": place(self.points),
            "targets": [(place(self._fitted(part.targets)), part.targets.shape[1]) for part in self.parts],
            "noise": self.noise,
            "signedPeak": self.rates.curve == "tanh",
            "weighted": self.method.weighted,
            "nonNegative": self.method.non_negative,
        }

    def _fitted(self, targets: Array) -> Array:
        """Nengo's non-negative solvers fit only the positive part of a function."""
        return np.maximum(targets, 0) if self.method.non_negative else targets

    def solve_in_python(self) -> None:
        activities = get_activities(self.built, self.ensemble, self.points)
        for conn, targets, solution in self.parts:
            if not np.any(activities):
                raise BuildError(
                    f"cannot solve {conn}: the 'activities' matrix is all zero, since no neuron of {self.ensemble} "
                    "fires at any evaluation point; lower its intercepts, or move the points"
                )
            solution.decoders = np.asarray(conn.solver(activities, targets)[0].T, dtype=np.float64)


class Batch:
    """One round trip. All but the waiting is done on the caller's thread, so the other one seldom needs the GIL."""

    def __init__(self, systems: list[System], request: Request, threads: int | None) -> None:
        self._systems = systems
        self._request = request
        self._answer: tuple[Mapping[str, object], bytes] | BaseException = SimulationError("nefc was not asked")
        # The list keeps each array alive, so that no other takes its id.
        arrays: list[Array] = []
        starts: dict[int, int] = {}
        length = 0

        def place(array: Array) -> int:
            nonlocal length
            if id(array) not in starts:
                starts[id(array)] = length
                arrays.append(array)
                length += array.size
            return starts[id(array)]

        problems = [system.entry(place) for system in systems]
        self._message: dict[str, object] = {"type": "solve", "threads": threads, "problems": problems}
        self._numbers = np.concatenate(arrays, axis=None, dtype=np.float64)

    def exchange(self) -> None:
        try:
            self._answer = self._request(self._message, [self._numbers])
        except BaseException as error:
            self._answer = error

    def deliver(self) -> list[System]:
        """Fills in the solutions, and gives the systems that nefc has not solved."""
        if isinstance(self._answer, BaseException):
            raise self._answer
        message, data = self._answer
        solved = message.get("solved")
        if not isinstance(solved, list):
            raise SimulationError(f"nefc could not solve for decoders: {message.get('failure')}")
        numbers = np.frombuffer(data, dtype=np.float64)
        unsolved = []
        start = 0
        for system, is_solved in zip(self._systems, solved, strict=True):
            if not is_solved:
                unsolved.append(system)
                continue
            neurons = len(system.built.gain)
            for _, targets, solution in system.parts:
                end = start + targets.shape[1] * neurons
                solution.decoders = numbers[start:end].reshape(-1, neurons) / system.rates.amplitude
                start = end
        return unsolved


class Solves:
    """The solves of one build. `request` is a blocking round trip to nefc, and is called by one thread at a time."""

    def __init__(self, request: Request, threads: int | None) -> None:
        self._request = request
        self._threads = threads
        # By the id of the neuron type. Most ensembles share one, and its parameters are slow to read.
        self._rates: dict[int, Rates] = {}
        # Large systems that wait for further connections, by the id of their built ensemble.
        self._waiting: dict[int, list[System]] = {}
        # The next batch, its small systems by the same id, and its size.
        self._ready: list[System] = []
        self._small: dict[int, list[System]] = {}
        self._nanoseconds = 0.0
        self._numbers = 0
        self._sent: tuple[Batch, threading.Thread] | None = None
        self._unsolved: list[System] = []

    def add(
        self, conn: nengo.Connection, built: BuiltEnsemble, points: Array, targets: Array, more_to_come: bool
    ) -> Solution:
        """`points` is points × dimensions, and `targets` points × outputs. Neither may change before `finish`.

        Connections share a factorisation if `built` and `points` are the same objects. `more_to_come` says that
        others from this ensemble will follow. The connection must pass `is_solvable`.
        """
        solver = conn.solver
        ensemble = conn.pre_obj
        neuron_type = ensemble.neuron_type
        rates = self._rates.get(id(neuron_type)) or self._rates.setdefault(id(neuron_type), Rates(neuron_type))
        part = Part(conn, targets, Solution())
        method = METHODS[type(solver)]
        system = System(ensemble, rates, built, points, method, float(solver.reg), [part], targets.shape[1])
        if not system.suits_nefc():
            system.solve_in_python()
        elif len(built.gain) > MOST_EAGER_NEURONS:
            _share(system, self._waiting.setdefault(id(built), []))
        else:
            self._queue(system, _share(system, self._small.setdefault(id(built), [])))
        if not more_to_come:
            for waiting in self._waiting.pop(id(built), ()):
                self._queue(waiting)
        if self._nanoseconds >= LEAST_BATCH_NANOSECONDS and not (self._sent and self._sent[1].is_alive()):
            self._send()
        return part.solution

    def _queue(self, system: System, is_shared: bool = False) -> None:
        if not is_shared:
            self._ready.append(system)
        self._nanoseconds += system.nanoseconds()
        self._numbers += system.numbers(system.outputs)
        if self._nanoseconds >= MOST_BATCH_NANOSECONDS or self._numbers >= MOST_BATCH_NUMBERS:
            self._send()

    def _take(self) -> Batch:
        """Packs the next batch, and waits for the one before it."""
        batch = Batch(self._ready, self._request, self._threads)
        self._ready = []
        self._small = {}
        self._nanoseconds = 0.0
        self._numbers = 0
        self._collect()
        return batch

    def _send(self) -> None:
        batch = self._take()
        thread = threading.Thread(target=batch.exchange, name="nefc solves", daemon=True)
        thread.start()
        self._sent = (batch, thread)

    def _collect(self) -> None:
        if self._sent is not None:
            batch, thread = self._sent
            thread.join()
            self._sent = None
            self._unsolved += batch.deliver()

    def finish(self) -> None:
        """Waits until every solution has its decoders."""
        for systems in self._waiting.values():
            for system in systems:
                self._queue(system)
        self._waiting = {}
        if self._ready:
            batch = self._take()
            batch.exchange()
            self._unsolved += batch.deliver()
        self._collect()
        for system in self._unsolved:
            system.solve_in_python()
        self._unsolved = []

    def close(self) -> None:
        """Drops all that is unsolved. A request that is under way is waited for, which leaves the pipe free."""
        if self._sent is not None:
            self._sent[1].join()
        self._sent = None
        self._waiting = {}
        self._ready = []
        self._small = {}
        self._unsolved = []


def _share(system: System, others: list[System]) -> bool:
    """Hands the system's connections to one of the others that can solve them too, or else adds it to them."""
    for other in others:
        is_alike = other.points is system.points and other.method == system.method and other.noise == system.noise
        if is_alike and other.numbers(other.outputs + system.outputs) <= MOST_SYSTEM_NUMBERS:
            other.parts += system.parts
            other.outputs += system.outputs
            return True
    others.append(system)
    return False
