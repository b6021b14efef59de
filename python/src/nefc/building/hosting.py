"""Decides which objects of a network are compiled, and which stay in Python, where Nengo's own code runs them."""

from collections.abc import Callable
from functools import cache

import nengo
import numpy as np
from nengo.builder import Builder
from nengo.connection import LearningRule
from nengo.ensemble import Neurons
from nengo.transforms import NoTransform

from nefc.building.neurons import STATES, base_of, obstacle_in
from nefc.building.rules import FILTERS, ensemble_of, name_of, rules_of
from nefc.building.synapses import is_translatable

TRANSFORMS = (NoTransform, nengo.Dense, nengo.Sparse, nengo.Convolution, nengo.ConvolutionTranspose)
# What a probe can read of a compiled object, by the object's type.
PROBEABLE: dict[type, set[str]] = {
    nengo.Ensemble: {"decoded_output", "input", "scaled_encoders"},
    Neurons: {"output", "spikes", "rates", *STATES},
    nengo.Node: {"output"},
    nengo.Connection: {"input", "output", "weights"},
    LearningRule: {"error", "activities", "pre_filtered", "post_filtered", "theta", "scaled_encoders"},
}
MATRICES = ("weights", "scaled_encoders")
MOST_NAMED = 5


def owner_of(obj: object) -> object:
    """The object of the network that some neurons, or a learning rule, belong to."""
    return obj.connection if isinstance(obj, LearningRule) else ensemble_of(obj)


def is_neural(obj: object) -> bool:
    return isinstance(obj, nengo.Ensemble) and not isinstance(obj.neuron_type, nengo.Direct)


def is_constant(obj: object) -> bool:
    return isinstance(obj, nengo.Node) and isinstance(obj.output, np.ndarray)


def has_own_builder(kind: type) -> bool:
    builder = next((Builder.builders[base] for base in kind.__mro__ if base in Builder.builders), None)
    return not getattr(builder, "__globals__", {}).get("__name__", "").startswith("nengo.builder.")


def _is_whole(selection: object) -> bool:
    return isinstance(selection, slice) and selection == slice(None)


class Hosting:
    """`reasons` has the objects that are in Python because nefc lacks something. The user is told of those.

    Python's own functions and processes are there too, with whatever hangs only on objects that are there.
    """

    def __init__(self, network: nengo.Network, dt: float, reasons: dict[object, str], exporting: bool) -> None:
        self.reasons = dict(reasons)
        self.ensembles: list[nengo.Ensemble] = network.all_ensembles
        self.nodes: list[nengo.Node] = network.all_nodes
        self.connections: list[nengo.Connection] = network.all_connections
        self.probes: list[nengo.Probe] = network.all_probes
        self._exporting = exporting
        self._has_own_builder: Callable[[type], bool] = cache(has_own_builder)
        self._is_translatable: Callable[[type, bool], bool] = cache(is_translatable)
        self.learned_encoders: set[object] = set()

        for ensemble in self.ensembles:
            self._note(ensemble, self._in_ensemble(ensemble, dt))
        for node in self.nodes:
            self._note(node, self._custom(node))
        learning = [conn for conn in self.connections if conn.learning_rule_type]
        for conn in learning:
            if any(rule.modifies == "encoders" for rule in rules_of(conn)):
                self.learned_encoders.add(conn.post_obj)
        for conn in self.connections:
            self._note(conn, self._in_connection(conn))
        for probe in self.probes:
            self._note_probe(probe)
        for conn in learning:
            if conn in self.reasons and conn.post_obj in self.learned_encoders:
                self._note(conn.post_obj, "encoders that a rule in Python may change")

        self.compiled: set[object] = {ensemble for ensemble in self.ensembles if ensemble not in self.reasons}
        self.compiled |= {
            node for node in self.nodes if node not in self.reasons and (node.output is None or is_constant(node))
        }
        # A connection onto a rule follows the connection that has the rule.
        for conn in sorted(self.connections, key=lambda conn: isinstance(conn.post_obj, LearningRule)):
            if conn not in self.reasons and self._has_compiled_ends(conn):
                self.compiled.add(conn)
        self.compiled |= {probe for probe in self.probes if probe not in self.reasons and self._can_record(probe)}

    def _note(self, obj: object, reason: str | None) -> None:
        if reason is not None:
            self.reasons.setdefault(obj, reason)

    def _custom(self, *parts: object) -> str | None:
        for part in parts:
            if part is not None and self._has_own_builder(type(part)):
                return f"the builder of {type(part).__name__}"
        return None

    def _in_synapse(self, synapse: object, in_rule: bool = False) -> str | None:
        if synapse is None:
            return None
        if not self._is_translatable(type(synapse), in_rule):
            return f"the synapse {type(synapse).__name__}"
        return self._custom(synapse)

    def _in_ensemble(self, ensemble: nengo.Ensemble, dt: float) -> str | None:
        neurons = ensemble.neuron_type
        if ensemble.noise is not None and not is_neural(ensemble) and not self._exporting:
            return "noise on a Direct ensemble"
        return obstacle_in(neurons, dt) or self._custom(ensemble, neurons, base_of(neurons))

    def _in_connection(self, conn: nengo.Connection) -> str | None:
        transform, pre, post = conn.transform, conn.pre_obj, conn.post_obj
        if not isinstance(transform, TRANSFORMS):
            return f"the transform {type(transform).__name__}"
        if not isinstance(transform, NoTransform | nengo.Dense) and (is_neural(pre) or conn.learning_rule_type):
            return f"a {type(transform).__name__} transform that is decoded or learned"
        if any(isinstance(end, Neurons) and not is_neural(end.ensemble) for end in (pre, post)):
            return "the neurons of a Direct ensemble" if isinstance(post, Neurons) else None
        if isinstance(conn.function, np.ndarray) and not is_neural(pre):
            return "a table as a function with no neurons"
        if conn.solver.weights and not (is_neural(pre) and is_neural(post)):
            return "a solver of weights with no neurons"
        found = self._custom(conn, transform) or self._in_synapse(conn.synapse)
        return found or (self._in_rules(conn) if conn.learning_rule_type else None)

    def _in_rules(self, conn: nengo.Connection) -> str | None:
        rules, pre, post = rules_of(conn), conn.pre_obj, conn.post_obj
        for rule in rules:
            kind = rule.learning_rule_type
            if not name_of(rule) or self._custom(rule, kind):
                return f"the learning rule {type(kind).__name__}"
            for key in FILTERS:
                if found := self._in_synapse(getattr(kind, key, None), in_rule=True):
                    return f"{found} in a learning rule"
        names = {name_of(rule) for rule in rules}
        of_errors, hebbian = names & {"pes", "rls"}, names & {"bcm", "oja"}
        to_neurons = isinstance(post, Neurons) or conn.solver.weights
        if names != {"voja"} and not is_neural(ensemble_of(pre)):
            return "learning with no neurons"
        if isinstance(pre, Neurons) and names != {"voja"} and len(getattr(conn.transform, "init_shape", ())) < 2:
            return "learning with no matrix"
        if to_neurons and (post_ensemble := ensemble_of(post)) in self.learned_encoders:
            return f"learning onto the neurons of {post_ensemble}, whose encoders learn"
        if to_neurons and "rls" in names:
            return "RLS onto neurons"
        if to_neurons and not isinstance(conn.post_slice, slice):
            return "learning onto a list of indices"
        if isinstance(pre, Neurons) and names != {"pes"} and not _is_whole(conn.pre_slice):
            return "this rule on a slice of neurons"
        if not hebbian and "voja" not in names:
            return None
        if not is_neural(ensemble_of(post)) or not ensemble_of(post).normalize_encoders:
            return "this rule with encoders that are not normalised"
        if isinstance(conn.synapse, nengo.Triangle) or (isinstance(post, Neurons) and not _is_whole(conn.post_slice)):
            return "this rule with a Triangle, or on a slice of neurons"
        # nefc would take an error of RLS with as many elements as dimensions for one that is still to be encoded.
        is_ambiguous = "rls" in names and isinstance(post, Neurons) and post.size_in == post.ensemble.dimensions
        return (
            "this mix of rules" if hebbian and of_errors and (is_ambiguous or not conn.solver.compositional) else None
        )

    def _note_probe(self, probe: nengo.Probe) -> None:
        obj, attr = probe.obj, probe.attr
        self._note(probe, self._custom(probe) or self._in_synapse(probe.synapse))
        is_offered = any(isinstance(obj, kind) and attr in attrs for kind, attrs in PROBEABLE.items())
        if isinstance(obj, nengo.Connection) and is_offered:
            is_hebbian = any(rule.modifies == "weights" and rule.size_in == 0 for rule in rules_of(obj))
            is_direct = obj.solver.weights or is_hebbian or obj.post_obj in self.learned_encoders
            is_offered = not (attr == "output" and is_direct)
            is_offered &= attr != "weights" or not isinstance(obj.transform, NoTransform) or is_neural(obj.pre_obj)
        if not is_offered:
            self._note(owner_of(obj), f"a probe of {attr!r}")
        elif attr in MATRICES and (probe.synapse is not None or probe.slice is not None):
            is_encoders = attr == "scaled_encoders" and isinstance(obj, LearningRule)
            self._note(obj.connection.post_obj if is_encoders else obj, f"a filtered or sliced probe of {attr!r}")

    def _has_compiled_ends(self, conn: nengo.Connection) -> bool:
        pre, post = owner_of(conn.pre_obj), owner_of(conn.post_obj)
        if pre not in self.compiled:
            return isinstance(pre, nengo.Node) and post in self.compiled
        if post in self.compiled:
            return True
        if isinstance(post, nengo.Ensemble) and (post is not conn.post_obj or conn.solver.weights):
            return False
        return not is_constant(pre) and not (conn.learning_rule_type and post in self.learned_encoders)

    def _can_record(self, probe: nengo.Probe) -> bool:
        obj = owner_of(probe.obj)
        if isinstance(obj, nengo.Node):
            is_known_to_python = obj not in self.compiled or is_constant(obj)
            return obj.size_out > 0 and (self._exporting or probe.synapse is not None or not is_known_to_python)
        if isinstance(obj, nengo.Connection) and probe.attr == "scaled_encoders":
            return obj in self.compiled and obj.post_obj in self.compiled
        return obj in self.compiled


def describe(reasons: dict[object, str]) -> str:
    """Each reason, with the first few of its objects."""
    grouped: dict[str, list[object]] = {}
    for obj, reason in reasons.items():
        grouped.setdefault(reason, []).append(obj)
    return "; ".join(
        f"{reason}, in {', '.join(map(str, objects[:MOST_NAMED]))}"
        + (f" and {len(objects) - MOST_NAMED} more" if len(objects) > MOST_NAMED else "")
        for reason, objects in grouped.items()
    )
