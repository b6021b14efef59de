"""Writes a network's ensembles and nodes into a spec, and says how to reach each."""

import nengo
import numpy as np
from nengo.builder import Model

from nefc.errors import unsupported
from nefc.hosted import Hosted
from nefc.neurons import neuron_entry, output_amplitude
from nefc.spec import Array, Spec, floats
from nefc.synapses import UNFILTERED, Taps
from nefc.transforms import End, Linear, connection_entry

ONE = Linear(floats(1))


def is_neural(obj: object) -> bool:
    return isinstance(obj, nengo.Ensemble) and not isinstance(obj.neuron_type, nengo.Direct)


class Objects:
    def __init__(self, model: Model, spec: Spec) -> None:
        self.model = model
        self.spec = spec
        self.paths: dict[object, str] = {}
        self.hosted: dict[str, Hosted] = {}
        # nefc's encoders have length 1, so the length of Nengo's goes into the gain.
        self.gains: dict[nengo.Ensemble, Array] = {}

    def add_network(self, network: nengo.Network, prefix: str = "") -> None:
        for ensemble in network.ensembles:
            self._add_ensemble(ensemble, prefix + (ensemble.label or "ensemble"))
        for node in network.nodes:
            self._add_node(node, prefix + (node.label or "node"))
        for inner in network.networks:
            self.add_network(inner, f"{prefix}{inner.label}_" if inner.label else prefix)

    def host(self, part: Hosted) -> str:
        self.hosted[part.name] = part
        return part.name

    def _add_node(self, node: nengo.Node, label: str) -> None:
        if node.output is None and node.size_in == 0:
            return
        name = self.paths[node] = self.spec.names.add(label)
        if node.output is None:
            self.spec.nodes[name] = {"dimensions": int(node.size_in)}
        elif isinstance(node.output, nengo.Process):
            self.host(Hosted(name, node, node.size_in, node.size_out, signal=self.model.sig[node]["out"]))
        elif callable(node.output):
            self.host(Hosted(name, node, node.size_in, node.size_out, node.output))
        else:
            self.spec.inputs[name] = {"value": floats(node.output).ravel().tolist()}

    def _add_ensemble(self, ensemble: nengo.Ensemble, label: str) -> None:
        spec, signals = self.spec, self.model.sig[ensemble.neurons]
        if is_neural(ensemble):
            self._add_neurons(ensemble, spec.names.add(label))
        else:
            self.paths[ensemble] = spec.node(label, ensemble.dimensions)
        if ensemble.noise is not None:
            size = signals["in"].size
            noise = Hosted(spec.names.add(f"{label}_noise"), f"the noise of {ensemble}", 0, size, signal=signals["in"])
            self.drive(End.of(self.host(noise), size), ensemble)

    def _add_neurons(self, ensemble: nengo.Ensemble, name: str) -> None:
        spec, built, signals = self.spec, self.model.params[ensemble], self.model.sig[ensemble.neurons]
        lengths = np.ones(ensemble.n_neurons) if ensemble.normalize_encoders else np.linalg.norm(built.encoders, axis=1)
        if not lengths.all():
            raise unsupported("an encoder of length 0", ensemble, "give that neuron a gain of 0 instead")
        self.paths[ensemble], self.gains[ensemble] = name, floats(built.gain * lengths)
        spec.ensembles[name] = {
            "neurons": int(ensemble.n_neurons),
            "dimensions": int(ensemble.dimensions),
            "radius": float(ensemble.radius),
            "seed": int(self.model.seeds[ensemble]),
            **neuron_entry(
                ensemble,
                self.model.dt,
                lambda state: np.broadcast_to(floats(signals[state].initial_value), lengths.shape),
                lambda state, values: spec.per_neuron(f"{name} {state}", values),
            ),
            "encoders": spec.matrix(f"{name} encoders", floats(built.encoders)),
            "gain": spec.per_neuron(f"{name} gains", self.gains[ensemble]),
            "bias": spec.per_neuron(f"{name} biases", floats(built.bias)),
            "eval_points": spec.file(f"{name} points", floats(built.eval_points / ensemble.radius)),
        }

    def neurons(self, ensemble: nengo.Ensemble, selection: object = None) -> End:
        if not is_neural(ensemble):
            return End.of(self.paths[ensemble], ensemble.dimensions, selection)
        return End.of(f"{self.paths[ensemble]}.neurons", ensemble.n_neurons, selection)

    def activity(self, ensemble: nengo.Ensemble, selection: object = None) -> tuple[End, float]:
        """What the neurons send, and the factor on it."""
        return self.neurons(ensemble, selection), output_amplitude(ensemble.neuron_type)

    def per_gain(self, ensemble: nengo.Ensemble) -> Array:
        """What turns a current into an input of `.neurons`, which acts inside the gain."""
        if not is_neural(ensemble):
            return np.ones(ensemble.dimensions)
        if not self.gains[ensemble].all():
            raise unsupported("a current into a neuron whose gain is 0", ensemble)
        return 1 / self.gains[ensemble]

    def drive(self, currents: End, ensemble: nengo.Ensemble) -> None:
        self.link(currents, self.neurons(ensemble), Linear(self.per_gain(ensemble)))

    def link(self, pre: End, post: End, transform: Linear = ONE, weight: float = 1, taps: Taps = UNFILTERED) -> None:
        for share, synapse in taps:
            self.spec.connections.append(connection_entry(self.spec, pre, post, transform, weight * share, synapse))

    def through(self, label: str, pre: End, weight: float = 1, taps: Taps = UNFILTERED) -> End:
        """A new node that gets the elements, weighted and filtered."""
        node = End.of(self.spec.node(label, len(pre.index)), len(pre.index))
        self.link(pre, node, ONE, weight, taps)
        return node
