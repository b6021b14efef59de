"""Writes connections into a spec."""

from dataclasses import dataclass

import nengo
from nengo.connection import LearningRule

from nefc.building import Drawn
from nefc.errors import unsupported
from nefc.objects import ONE, Objects, is_neural
from nefc.origins import Origins
from nefc.rules import amplitude_at, ensemble_of, name_of, rule_entry, rules_of
from nefc.spec import Array, floats
from nefc.synapses import taps_of
from nefc.transforms import End, Linear, connection_entry


@dataclass
class Learned:
    """Where a connection's weights can be probed. Nengo's are `left` times those, over `amplitude`."""

    path: str
    shape: tuple[int, int]
    left: Linear
    amplitude: float


class Connections:
    def __init__(self, objects: Objects, origins: Origins, watched: set[nengo.Connection]) -> None:
        self._objects, self._origins, self._watched = objects, origins, watched
        # For the watched ones, what goes into the synapse.
        self.unfiltered: dict[nengo.Connection, End] = {}
        self.names: dict[nengo.Connection, str] = {}
        self.learned: dict[nengo.Connection, Learned] = {}

    def _label(self, conn: nengo.Connection) -> str:
        ends = (self._objects.paths.get(ensemble_of(end), "rule") for end in (conn.pre_obj, conn.post_obj))
        return str(conn.label or "_to_".join(ends))

    def signal_of(self, rule: LearningRule) -> End:
        """The node that sums a rule's error or modulator."""
        paths = self._objects.paths
        if rule not in paths:
            paths[rule] = self._objects.spec.node(f"{self._label(rule.connection)}_error", rule.size_in)
        return End.of(paths[rule], rule.size_in)

    def _node(self, conn: nengo.Connection, suffix: str, size: int) -> End:
        return End.of(self._objects.spec.node(f"{self._label(conn)}_{suffix}", size), size)

    def _encoders(self, conn: nengo.Connection) -> Array:
        """Neurons × the connection's outputs, with the gain."""
        post = conn.post_obj
        return floats(
            self._objects.model.params[post].scaled_encoders[:, End.of("", post.dimensions, conn.post_slice).index]
        )

    def _target(self, conn: nengo.Connection, is_current: bool) -> tuple[End, Linear | None]:
        """Where the connection ends, and what must still be applied after its synapse."""
        post, objects = conn.post_obj, self._objects
        if isinstance(post, LearningRule):
            return End.of(self.signal_of(post).path, post.size_in, conn.post_slice), None
        if isinstance(post, nengo.ensemble.Neurons):
            end, ensemble = objects.neurons(post.ensemble, conn.post_slice), post.ensemble
            if ensemble.normalize_encoders:
                return end, None
            return end, Linear(floats(objects.model.params[ensemble].gain * objects.per_gain(ensemble))[end.index])
        if is_current:
            return objects.neurons(post), Linear(objects.per_gain(post))
        if conn.solver.weights and is_neural(post) and is_neural(conn.pre_obj):
            # Such weights go straight to the neurons, past what a probe of the input sees.
            return objects.neurons(post), Linear(objects.per_gain(post)[:, None] * self._encoders(conn))
        return End.of(objects.paths[post], post.size_in, conn.post_slice), None

    def add(self, conn: nengo.Connection, drawn: Drawn) -> None:
        objects, rules = self._objects, rules_of(conn)
        names = {name_of(rule) for rule in rules}
        # A solver in Python has given the whole matrix, from activities to currents.
        is_current = drawn.decoders is not None and conn.solver.weights and is_neural(conn.post_obj)
        if is_current:
            (pre, weight), transform = (
                objects.activity(conn.pre_obj),
                Linear(floats(objects.model.params[conn].weights)),
            )
        else:
            (pre, weight), transform = self._origins.source(conn, drawn), drawn.transform
        post, after = self._target(conn, is_current)
        taps = taps_of(conn.synapse, objects.model.dt, conn)

        if names & {"bcm", "oja", "voja"}:
            if len(taps) > 1 or not ensemble_of(conn.post_obj).normalize_encoders:
                raise unsupported("this rule with a Triangle, or with encoders that are not normalised", conn)
            if is_current:
                transform = Linear(objects.per_gain(conn.post_obj)[:, None] * transform.values)
            elif after is not None:
                post = End.of(objects.paths[conn.post_obj], conn.post_obj.dimensions, conn.post_slice)
            self._learn(conn, pre, post, transform, weight, taps[0][1], is_current)
            return
        if not rules and after is None and conn not in self._watched and len(taps) == 1:
            objects.link(pre, post, transform, weight, taps)
            return

        size = len(post.index) if is_current else conn.size_out
        mixed = self.unfiltered[conn] = self._node(conn, "weighted", size)
        if rules:
            self._learn(conn, pre, mixed, transform, weight, 0, is_current)
        else:
            objects.link(pre, mixed, transform, weight)
        if after is None:
            objects.link(mixed, post, ONE, 1, taps)
        else:
            objects.link(objects.through(f"{self._label(conn)}_filtered", mixed, 1, taps), post, after)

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
        if hebbian and names & {"pes", "rls"} and post.path.endswith(".neurons"):
            # nefc would take an error with as many elements as dimensions for one that is still to be encoded.
            if is_current or len(post.index) == ensemble_of(conn.post_obj).dimensions:
                raise unsupported("this mix of learning rules", conn)
        name = self.names[conn] = objects.spec.names.add(self._label(conn))
        learn = [rule_entry(rule, self._error(rule, is_current), objects.model.dt) for rule in rules]
        entry = connection_entry(objects.spec, pre, post, transform, weight, synapse)
        objects.spec.connections.append({"name": name, **entry, "learn": learn[0] if len(learn) == 1 else learn})
        if names == {"voja"}:
            return
        columns = conn.pre_obj.n_neurons if is_neural(conn.pre_obj) else len(pre.index)
        rows, left = len(post.index), ONE
        if conn.solver.weights and is_neural(conn.post_obj) and is_neural(conn.pre_obj):
            if hebbian:
                rows, left = conn.post_obj.n_neurons, Linear(objects.gains[conn.post_obj])
            elif not is_current:
                left = Linear(self._encoders(conn))
        part = "weights" if hebbian else "decoders"
        self.learned[conn] = Learned(f"{name}.{part}", (rows, columns), left, amplitude_at(conn.pre_obj))
