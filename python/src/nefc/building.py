"""Has Nengo seed and draw a network, and notes what it drew. The solves that nefc can do are left out."""

import copy
from dataclasses import dataclass

import nengo
import numpy as np
from nengo.builder import Builder, Model
from nengo.builder.connection import get_eval_points, get_targets
from nengo.builder.ensemble import get_activities
from nengo.transforms import Transform
from nengo.utils.least_squares_solvers import Cholesky

from nefc.neurons import check_neuron_type, has_closed_rates
from nefc.spec import Array, floats
from nefc.transforms import Linear, linear_of

# So few points are enough to see that some neuron fires. If none does, Nengo takes a closer look.
GLIMPSE = 16


@dataclass
class Drawn:
    """A connection from an ensemble has either targets, which nefc is to solve for, or decoders."""

    transform: Linear
    targets: Array | None = None
    decoders: Array | None = None
    noise: float = 0


def _solved_by_nefc(model: Model, conn: nengo.Connection) -> bool:
    solver, ensemble = conn.solver, conn.pre_obj
    if type(solver) is not nengo.solvers.LstsqL2 or type(solver.solver) is not Cholesky or solver.reg <= 0:
        return False
    if conn.eval_points is not None or not has_closed_rates(ensemble.neuron_type):
        return False
    built = model.params[ensemble]
    return bool(np.any(get_activities(built, ensemble, built.eval_points[:GLIMPSE]) > 0))


class Recorder:
    """Stands between a model and Nengo's builder."""

    def __init__(self) -> None:
        # These include the connections that Nengo makes for probes.
        self.connections: dict[nengo.Connection, Drawn] = {}
        self._current = Drawn(Linear(floats(1)))

    def build(self, model: Model, obj: object, *args: object, **kwargs: object) -> object:
        if isinstance(obj, nengo.Connection):
            self._current = self.connections[obj] = Drawn(Linear(floats(1)))
        elif isinstance(obj, nengo.solvers.Solver):
            return self._solve(model, *args[:2])
        elif isinstance(obj, Transform):
            return self._transform(model, obj, *args, **kwargs)
        built = Builder.build(model, obj, *args, **kwargs)
        if isinstance(obj, nengo.Ensemble):
            check_neuron_type(obj)
        return built

    def _solve(self, model: Model, *args: nengo.Connection) -> object:
        conn, rng = args
        if not _solved_by_nefc(model, conn):
            built = Builder.build(model, conn.solver, conn, rng)
            self._current.decoders = floats(built[1])
            return built
        points = get_eval_points(model, conn, rng)
        self._current.targets = floats(get_targets(conn, points)).reshape(len(points), -1)
        self._current.noise = float(conn.solver.reg)
        if conn.pre_obj.neuron_type.negative:
            # Nengo's noise is a share of the highest rate, and nefc's of the largest magnitude.
            rates = get_activities(model.params[conn.pre_obj], conn.pre_obj, points)
            self._current.noise *= float(rates.max() / np.abs(rates).max())
        return points, np.zeros((conn.size_mid, conn.pre_obj.n_neurons)), None

    def _transform(self, model: Model, transform: Transform, *args: object, **kwargs: object) -> object:
        # Nengo's builder must find its generator as it would without us.
        twin = copy.deepcopy(kwargs["rng"]) if _is_random(transform) else kwargs["rng"]
        built = Builder.build(model, transform, *args, **kwargs)
        self._current.transform = linear_of(transform, twin, model.operators[-1])
        return built


def _is_random(transform: Transform) -> bool:
    return isinstance(getattr(transform, "init", None), nengo.dists.Distribution)


def build(network: nengo.Network, dt: float) -> tuple[Model, dict[nengo.Connection, Drawn]]:
    recorder = Recorder()
    model = Model(dt=float(dt), label=str(network), builder=recorder)
    model.build(network)
    return model, recorder.connections


def default_seed(network: nengo.Network) -> int:
    """The seed of a run's processes, by Nengo's rule."""
    return int(np.random.randint(2**31 - 1) if network.seed is None else network.seed + 1)
