"""Walks a network with Nengo's builder. Compiled objects are only drawn, and Nengo builds the others as usual."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import nengo
import numpy as np
from nengo.builder import Builder, Model, Operator, Signal
from nengo.builder.connection import BuiltConnection, get_eval_points, slice_signal
from nengo.builder.ensemble import get_activities
from nengo.builder.operator import SimPyFunc
from nengo.cache import NoDecoderCache
from nengo.transforms import NoTransform
from nengo.utils.least_squares_solvers import Cholesky

from nefc.building.drawing import DrawnEnsemble, Generator, draw_ensemble, targets_of
from nefc.building.hosting import Hosting, has_own_builder, is_neural
from nefc.building.mirrors import Deferred, LazyMapping, Mirrors
from nefc.building.rules import rules_of
from nefc.building.solver_info import Problem, SolverInfo
from nefc.building.solving import Solution, Solves, is_solvable
from nefc.building.transforms import ONE, Linear, linear_of
from nefc.errors import Rehost
from nefc.spec import Array, floats

OBJECTS = (nengo.Ensemble, nengo.Node, nengo.Connection, nengo.Probe)
# So few points are enough to see that some neuron fires. If none does, Nengo takes a closer look.
GLIMPSE = 16


@dataclass
class DrawnConnection:
    """One from an ensemble has decoders, or for a spec to solve, targets and their noise."""

    transform: Linear = ONE
    # What Nengo calls its weights, if it decodes nothing.
    sample: Array | None = None
    solution: Solution | None = None
    # The outputs of the solution that it takes.
    selection: object = None
    points: Array | None = None
    info: object = None
    targets: Array | None = None
    noise: float = 0
    # Its solver has given the whole matrix, from activities to currents.
    is_current: bool = False
    # The result of its function, where Python computes that in each step.
    computed: Signal | None = None


class Decoding:
    """As much of a Connection as is needed to decode a probe's value."""

    function = None
    eval_points = None

    def __init__(self, probe: nengo.Probe, solver: nengo.solvers.Solver) -> None:
        self.pre_obj = probe.obj
        self.pre_slice = slice(None) if probe.slice is None else probe.slice
        self.solver = solver
        self.transform = None
        self._probe = probe

    def __str__(self) -> str:
        return str(self._probe)


def solved(decoders: Array) -> Solution:
    solution = Solution()
    solution.decoders = floats(decoders)
    return solution


class Recorder:
    """Stands between a model and Nengo's builder.

    With no `solves`, the spec is to solve what it can. `known` has decoders from an earlier build, by their connection
    or probe. `report` is called after each object.
    """

    def __init__(
        self,
        model: Model,
        hosting: Hosting,
        solves: Solves | None,
        known: Mapping[object, Array],
        report: Callable[[], None],
    ) -> None:
        self._model = model
        self._hosting = hosting
        self._solves = solves
        self._known = known
        self._report = report
        self._dtype = nengo.rc.float_dtype
        self._generator = Generator(0)
        self._prefix = ""
        self._identities: dict[tuple[object, type, float], Solution] = {}
        self._unfit: dict[object, str] = {}
        self._to_come = Counter(conn.pre_obj for conn in hosting.connections if conn in hosting.compiled)
        self._to_come.update(probe.obj for probe in hosting.probes if probe.attr == "decoded_output")
        # Each ensemble and node, with the labels of the networks around it.
        self.labels: dict[object, str] = {}
        self.ensembles: dict[nengo.Ensemble, DrawnEnsemble] = {}
        self.connections: dict[nengo.Connection, DrawnConnection] = {}
        # With the connection that decodes for it, if it has one.
        self.probes: dict[nengo.Probe, tuple[nengo.Connection, DrawnConnection] | None] = {}
        self.owners: dict[Operator, object] = {}
        self.mirrors = Mirrors(model, self.ensembles, hosting.learned_encoders)

    def build_network(self, network: nengo.Network) -> None:
        model, builder = self._model, self._model.builder
        model.sig = self.mirrors
        model.params = LazyMapping()
        model.builder = self
        try:
            model.build(network)
        finally:
            model.builder = builder
        if self._unfit:
            raise Rehost(self._unfit)

    def build(self, model: Model, obj: object, *args: object, **kwargs: object) -> object:
        if isinstance(obj, nengo.Network):
            outer = self._prefix
            self._prefix += f"{obj.label}_" if obj.label and model.toplevel is not None else ""
            built = Builder.build(model, obj, *args, **kwargs)
            self._prefix = outer
            return built
        if not isinstance(obj, OBJECTS) or model.has_built(obj):
            return Builder.build(model, obj, *args, **kwargs)

        first, built = len(model.operators), None
        if isinstance(obj, nengo.Ensemble | nengo.Node):
            self.labels[obj] = self._prefix + str(obj.label or ("node" if isinstance(obj, nengo.Node) else "ensemble"))
        if obj in self._hosting.compiled and self._has_ends(obj):
            self._draw(obj)
        else:
            built = Builder.build(model, obj, *args, **kwargs)
        for operator in model.operators[first:]:
            self.owners[operator] = obj
        self._report()
        return built

    def _has_ends(self, obj: object) -> bool:
        """If it has not, Nengo's builder says what is wrong."""
        if isinstance(obj, nengo.Connection):
            pre, post = obj.pre_obj, obj.post_obj
            return pre in self.mirrors and post in self.mirrors and pre.size_out > 0 and post.size_in > 0
        return not isinstance(obj, nengo.Probe) or obj.obj in self.mirrors

    def _draw(self, obj: nengo.base.NengoObject) -> None:
        model = self._model
        self.mirrors.built.add(obj)
        if isinstance(obj, nengo.Connection):
            drawn = self.connections[obj] = self._draw_connection(obj, obj)
            model.params[obj] = Deferred(self._as_built(obj, drawn))
            model.params.update(dict.fromkeys(rules_of(obj)))
        elif isinstance(obj, nengo.Ensemble):
            self._draw_ensemble(obj)
        elif isinstance(obj, nengo.Probe):
            self.probes[obj] = None
            if obj.attr == "decoded_output":
                conn = self._decoding_for(obj)
                model.seeds[conn] = model.seeds[obj]
                model.seeded[conn] = model.seeded[obj]
                self.probes[obj] = (conn, self._draw_connection(conn, obj))
                del model.seeds[conn], model.seeded[conn]
            model.probes.append(obj)
            model.params[obj] = []
        else:
            self.mirrors.constants[obj] = obj.output
            model.params[obj] = None

    def _decoding_for(self, probe: nengo.Probe) -> nengo.Connection:
        """Making a Connection takes as long as drawing an ensemble, so only Nengo's solvers get a real one."""
        solver = probe.solver
        if self._solves is not None and is_neural(probe.obj) and self._is_solved_here(solver, probe.obj):
            return Decoding(probe, solver)
        return nengo.Connection(probe.target, probe, synapse=probe.synapse, solver=solver, add_to_container=False)

    def _is_solved_here(self, solver: nengo.solvers.Solver, ensemble: nengo.Ensemble) -> bool:
        # A script that hands over a decoder cache expects Nengo's solvers to fill it.
        if not isinstance(self._model.decoder_cache, NoDecoderCache) or has_own_builder(type(solver)):
            return False
        return is_solvable(solver, ensemble.neuron_type) and not (solver.weights and not solver.compositional)

    def _draw_ensemble(self, ensemble: nengo.Ensemble) -> None:
        model = self._model
        drawn = self.ensembles[ensemble] = draw_ensemble(ensemble, model.seeds[ensemble], self._generator, self._dtype)
        built = model.params[ensemble] = drawn.built
        if is_neural(ensemble):
            # What a script writes to these signals shows in `sim.data`, and must not reach the first values.
            model.params[ensemble] = built._replace(
                bias=built.bias.copy(), scaled_encoders=built.scaled_encoders.copy()
            )
            if not drawn.built.encoders.any(axis=1).all():
                self._unfit[ensemble] = "an encoder of length 0"
            if "refractory_time" in drawn.states and drawn.states["refractory_time"].max() > model.dt:
                self._unfit[ensemble] = "neurons that start refractory"
        if ensemble.noise is not None:
            model.build(ensemble.noise, sig_out=model.sig[ensemble.neurons]["in"], mode="inc")

    def _draw_connection(self, conn: nengo.Connection, owner: object) -> DrawnConnection:
        model, drawn = self._model, DrawnConnection()
        pre, transform = conn.pre_obj, conn.transform
        rng = self._generator.seeded(model.seeds[conn])
        if is_neural(pre):
            self._decode(conn, drawn, owner)
        elif conn.function is not None:
            taken = slice_signal(model, model.sig[pre]["out"], conn.pre_slice)
            drawn.computed = Signal(shape=conn.size_mid, name=f"{conn}.func")
            model.add_op(SimPyFunc(drawn.computed, conn.function, None, taken))
        if not isinstance(transform, NoTransform | None) and not drawn.is_current:
            sample = drawn.sample = transform.sample(rng=rng)
            drawn.transform = linear_of(transform, sample)
        return drawn

    def _decode(self, conn: nengo.Connection, drawn: DrawnConnection, owner: object) -> None:
        """The generator is left where Nengo's would be for the transform."""
        model, solves, rng = self._model, self._solves, self._generator
        pre, solver = conn.pre_obj, conn.solver
        self._to_come[pre] -= 1
        known = solved(self._known[owner]) if owner in self._known else None
        drawn.is_current = solver.weights and not solver.compositional
        if not self._is_solved_here(solver, pre) or not self._suits_spec(conn):
            drawn.points, decoders, drawn.info = Builder.build(model, solver, conn, rng)
            drawn.solution = known or solved(decoders)
            return
        built = self.ensembles[pre].built
        points = drawn.points = get_eval_points(model, conn, rng)
        has_own_points = conn.eval_points is not None
        more_to_come = self._to_come[pre] > 0
        if solves is None:
            drawn.targets, drawn.noise = floats(targets_of(conn, points)), float(solver.reg)
            if pre.neuron_type.negative:
                # Nengo's noise is a share of the highest rate, and nefc's of the largest magnitude.
                rates = get_activities(built, pre, points)
                drawn.noise *= float(rates.max() / np.abs(rates).max())
        elif conn.function is None and not has_own_points:
            # Each output is solved on its own, so all slices can share the whole value's decoders.
            key = (pre, type(solver), solver.reg)
            if key not in self._identities:
                self._identities[key] = known or solves.add(conn, built, built.eval_points, points, more_to_come)
            drawn.solution, drawn.selection = self._identities[key], conn.pre_slice
        elif known is None:
            drawn.targets = targets_of(conn, points)
            shared = points if has_own_points else built.eval_points
            drawn.solution = solves.add(conn, built, shared, drawn.targets, more_to_come)
        else:
            drawn.solution = known

    def _suits_spec(self, conn: nengo.Connection) -> bool:
        """For an export, whether the spec can say what to solve."""
        if self._solves is not None:
            return True
        solver, built = conn.solver, self.ensembles[conn.pre_obj].built
        if type(solver) is not nengo.solvers.LstsqL2 or type(solver.solver) is not Cholesky:
            return False
        glimpse = built.eval_points[:GLIMPSE]
        return conn.eval_points is None and bool(np.any(get_activities(built, conn.pre_obj, glimpse) > 0))

    def _as_built(self, conn: nengo.Connection, drawn: DrawnConnection) -> Callable[[], BuiltConnection]:
        """The script may change the network before it asks, so all that is needed of that is read now."""
        transform, encoders, problem = conn.transform, None, None
        if drawn.solution is not None:
            pre = conn.pre_obj
            problem = Problem(
                self.ensembles[pre].built, pre.neuron_type, pre.radius, conn.pre_slice, conn.function, conn.size_mid
            )
            if conn.solver.weights and not drawn.is_current:
                encoders = self.ensembles[conn.post_obj].built.scaled_encoders[:, conn.post_slice]

        def build() -> BuiltConnection:
            weights, info = drawn.sample, drawn.info
            if problem is not None:
                decoders = decoders_of(drawn)
                weights = decoders if drawn.is_current else drawn.transform.times(decoders)
                weights = weights if encoders is None else encoders @ weights
                info = SolverInfo(problem, drawn.points, drawn.targets, decoders) if info is None else info
            if isinstance(weights, np.ndarray):
                weights = weights.astype(self._dtype).view()
                weights.setflags(write=False)
            return BuiltConnection(drawn.points, info, weights, transform)

        return build

    def decoders(self) -> dict[object, Array]:
        """What a later build can take as `known`."""
        drawn = self.connections | {probe: pair[1] for probe, pair in self.probes.items() if pair is not None}
        return {owner: own.solution.decoders for owner, own in drawn.items() if own.solution is not None}


def decoders_of(drawn: DrawnConnection) -> Array:
    assert drawn.solution is not None
    decoders = drawn.solution.decoders
    return decoders if drawn.selection is None else np.atleast_2d(decoders[drawn.selection])  # type: ignore[call-overload]
