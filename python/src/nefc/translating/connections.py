"""Writes connections into a spec."""

from collections.abc import Container
from dataclasses import dataclass

import nengo
from nengo.connection import LearningRule

from nefc.building.hosting import is_neural
from nefc.building.recorder import DrawnConnection, decoders_of
from nefc.building.rules import amplitude_at, ensemble_of, name_of, rule_entry, rules_of
from nefc.building.synapses import Taps, taps_of
from nefc.building.transforms import ONE, End, Linear, connection_entry
from nefc.spec import Array, floats
from nefc.translating.objects import Objects
from nefc.translating.origins import Origins


@dataclass
class Learned:
    """A connection's changing matrix. Nengo's weights are `left` times that, over `amplitude`."""

    name: str
    part: str
    shape: tuple[int, int]
    left: Linear
    amplitude: float
    # What a script has added that the matrix cannot hold.
    written: Array | float = 0

    def weights(self, rows: Array) -> Array:
        return self.left.times(rows.reshape(*rows.shape[:-1], *self.shape)) / self.amplitude + self.written


class Connections:
    """`compiled` has the objects that are in the spec, and `watched` those whose output is probed."""

    def __init__(
        self, objects: Objects, origins: Origins, compiled: Container[object], watched: Container[object]
    ) -> None:
        self._objects = objects
        self._origins = origins
        self._compiled = compiled
        self._watched = watched
        self._taps: dict[int, tuple[object, Taps]] = {}
        # For the watched ones and those that learn, what goes into the synapse.
        self.unfiltered: dict[nengo.Connection, End] = {}
        self.learned: dict[nengo.Connection, Learned] = {}
        # By ensemble, the name of a connection that changes its encoders.
        self.encoder_learners: dict[nengo.Ensemble, str] = {}

    def _label(self, conn: nengo.Connection) -> str:
        ends = (self._objects.label_of(ensemble_of(end)) for end in (conn.pre_obj, conn.post_obj))
        return str(conn.label or "_to_".join(ends))

    def signal_of(self, rule: LearningRule) -> End:
        """The node that sums a rule's error or modulator."""
        paths = self._objects.paths
        if rule not in paths:
            paths[rule] = self._objects.spec.node(f"{self._label(rule.connection)}_error", rule.size_in)
        return End.of(paths[rule], rule.size_in)

    def _node(self, conn: nengo.Connection, suffix: str, size: int) -> End:
        return self._objects.node(f"{self._label(conn)}_{suffix}", size)

    def _encoders(self, conn: nengo.Connection) -> Array:
        """Neurons × the connection's outputs, with the gain."""
        return floats(self._objects.model.params[conn.post_obj].scaled_encoders[:, conn.post_slice])

    def _taps_of(self, synapse: object) -> Taps:
        # Most connections share a few synapses. Each is kept, so that no other takes its id.
        if id(synapse) not in self._taps:
            self._taps[id(synapse)] = (synapse, taps_of(synapse, self._objects.model.dt))
        return self._taps[id(synapse)][1]

    def _target(self, conn: nengo.Connection, is_current: bool) -> tuple[End, Linear | None]:
        """Where the connection ends, and what must still be applied after its synapse."""
        post, objects = conn.post_obj, self._objects
        if isinstance(post, LearningRule) and post.connection in self._compiled:
            self.signal_of(post)
        if isinstance(post, nengo.ensemble.Neurons):
            end, ensemble = objects.neurons(post.ensemble, conn.post_slice), post.ensemble
            if ensemble.normalize_encoders:
                return end, None
            return end, Linear(floats(objects.model.params[ensemble].gain * objects.per_gain(ensemble))[end.elements])
        if is_current:
            return objects.neurons(post), Linear(objects.per_gain(post))
        if conn.solver.weights:
            # Such weights go straight to the neurons, past what a probe of the input sees.
            return objects.neurons(post), Linear(objects.per_gain(post)[:, None] * self._encoders(conn))
        return objects.input(post, conn.post_slice), None

    def add(self, conn: nengo.Connection, drawn: DrawnConnection) -> None:
        objects, rules, is_current = self._objects, rules_of(conn), drawn.is_current
        if is_current:
            (pre, weight), transform = objects.activity(conn.pre_obj), Linear(decoders_of(drawn))
        else:
            (pre, weight), transform = self._origins.source(conn, drawn), drawn.transform
        post, after = self._target(conn, is_current)
        taps = self._taps_of(conn.synapse)

        if any(name_of(rule) in ("bcm", "oja", "voja") for rule in rules):
            if is_current:
                transform = Linear(objects.per_gain(conn.post_obj)[:, None] * transform.values)
            elif after is not None:
                post = objects.input(conn.post_obj, conn.post_slice)
            self._learn(conn, pre, post, transform, weight, taps[0][1], is_current)
        elif not rules and after is None and conn not in self._watched and len(taps) == 1:
            objects.link(pre, post, transform, weight, taps)
        else:
            size = len(post.elements) if is_current else conn.size_out
            mixed = self.unfiltered[conn] = self._node(conn, "weighted", size)
            if rules:
                self._learn(conn, pre, mixed, transform, weight, 0, is_current)
            else:
                objects.link(pre, mixed, transform, weight)
            self._deliver(conn, mixed, post, after)

    def _deliver(self, conn: nengo.Connection, mixed: End, post: End, after: Linear | None) -> None:
        objects, taps = self._objects, self._taps_of(conn.synapse)
        if after is None:
            objects.link(mixed, post, ONE, 1, taps)
        else:
            objects.link(objects.through(f"{self._label(conn)}_filtered", mixed, 1, taps), post, after)

    def beside(self, conn: nengo.Connection, drawn: DrawnConnection) -> tuple[End, float, End]:
        """A way for further weights, in Nengo's terms: what they multiply, a factor on that, and where the product goes."""
        objects, is_current = self._objects, bool(conn.solver.weights)
        pre, weight = objects.activity(conn.pre_obj) if is_neural(conn.pre_obj) else self._origins.source(conn, drawn)
        if conn in self.unfiltered and is_current == drawn.is_current:
            return pre, weight, self.unfiltered[conn]
        post, after = self._target(conn, is_current)
        mixed = self._node(conn, "change", len(post.elements))
        self._deliver(conn, mixed, post, after)
        return pre, weight, mixed

    def _error(self, rule: LearningRule, is_current: bool) -> str | None:
        """A rule on weights to neurons gets an error for each, through its encoder and gain."""
        conn, name, objects = rule.connection, name_of(rule), self._objects
        if name in ("bcm", "oja"):
            return None
        error, to_neurons = self.signal_of(rule), isinstance(conn.post_obj, nengo.ensemble.Neurons)
        if name != "pes" or not (to_neurons or is_current):
            return error.path
        post = ensemble_of(conn.post_obj)
        encoders = floats(objects.model.params[post].scaled_encoders)
        encoders = encoders[conn.post_slice] if to_neurons else self._encoders(conn)
        encoded = self._node(conn, "encoded_error", len(encoders))
        objects.link(error, encoded, Linear(encoders))
        return encoded.path

    def _learn(
        self,
        conn: nengo.Connection,
        pre: End,
        post: End,
        transform: Linear,
        weight: float,
        synapse: object,
        is_current: bool,
    ) -> None:
        objects, rules = self._objects, rules_of(conn)
        names = {name_of(rule) for rule in rules}
        hebbian = bool(names & {"bcm", "oja"})
        name = objects.spec.names.add(self._label(conn))
        learn = [rule_entry(rule, self._error(rule, is_current), objects.model.dt) for rule in rules]
        if post.path.endswith(".neurons"):
            learn = [each | {"error_per": "neuron"} if each["rule"] == "pes" else each for each in learn]
        entry = connection_entry(objects.spec, pre, post, transform, weight, synapse)
        objects.spec.connect({"name": name, **entry, "learn": learn[0] if len(learn) == 1 else learn})
        if "voja" in names:
            self.encoder_learners.setdefault(conn.post_obj, name)
        if names == {"voja"}:
            return
        columns = conn.pre_obj.n_neurons if is_neural(conn.pre_obj) else len(pre.elements)
        rows, left = len(post.elements), ONE
        if conn.solver.weights:
            if hebbian:
                rows, left = conn.post_obj.n_neurons, Linear(objects.gains[conn.post_obj])
            elif not is_current:
                left = Linear(self._encoders(conn))
        part = "weights" if hebbian else "decoders"
        self.learned[conn] = Learned(name, part, (rows, columns), left, amplitude_at(conn.pre_obj))
