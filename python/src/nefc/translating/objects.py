"""Writes a network's ensembles and nodes into a spec, and says how to reach each."""

from dataclasses import dataclass

import nengo
import numpy as np
from nengo.builder import Model, Signal

from nefc.building.drawing import DrawnEnsemble
from nefc.building.hosting import is_neural
from nefc.building.neurons import neuron_entry, output_amplitude
from nefc.building.recorder import Recorder
from nefc.building.synapses import UNFILTERED, Taps
from nefc.building.transforms import ONE, End, Linear, connection_entry
from nefc.errors import Rehost
from nefc.spec import Array, Spec, floats


@dataclass(eq=False)
class Crossing:
    """A signal in Python, and the plain node of the spec that gets its value or gives it one."""

    signal: Signal
    path: str
    # The value is added to what operators in Python put into the signal.
    adds: bool = False


class Objects:
    """With `has_points`, ensembles get their evaluation points, so that the spec can solve."""

    def __init__(self, model: Model, recorder: Recorder, spec: Spec, has_points: bool) -> None:
        self.model = model
        self.spec = spec
        self._labels = recorder.labels
        self._has_points = has_points
        self.paths: dict[object, str] = {}
        # The signals that go from Python to the compiled model, and those that come from it.
        self.sent: dict[Signal, Crossing] = {}
        self.received: dict[Signal, Crossing] = {}
        # nefc's encoders have length 1, so the length of Nengo's goes into the gain.
        self.gains: dict[nengo.Ensemble, Array] = {}
        for obj, label in recorder.labels.items():
            spec.owner = obj
            if obj in recorder.ensembles:
                self._add_ensemble(obj, label, recorder.ensembles[obj])
            elif obj in recorder.mirrors.built:
                self._add_node(obj, label)

    def _add_node(self, node: nengo.Node, label: str) -> None:
        spec = self.spec
        if node.output is not None:
            value = spec.finite(floats(node.output)).ravel().tolist()
            self.paths[node] = spec.add("inputs", spec.names.add(label), {"value": value})
        elif node.size_in > 0:
            self.paths[node] = spec.node(label, node.size_in)

    def _add_ensemble(self, ensemble: nengo.Ensemble, label: str, drawn: DrawnEnsemble) -> None:
        spec, built = self.spec, drawn.built
        if not is_neural(ensemble):
            self.paths[ensemble] = spec.node(label, ensemble.dimensions)
            return
        name = self.paths[ensemble] = spec.names.add(label)
        gain = built.gain if ensemble.normalize_encoders else built.gain * np.linalg.norm(built.encoders, axis=1)
        self.gains[ensemble] = floats(gain)
        radius = float(ensemble.radius)
        entry = {
            "neurons": len(gain),
            "dimensions": built.encoders.shape[1],
            "radius": radius,
            "seed": int(self.model.seeds[ensemble]),
            **neuron_entry(
                ensemble,
                self.model.dt,
                lambda state: floats(drawn.states[state]).reshape(-1),
                lambda state, values: spec.per_neuron(f"{name} {state}", values),
            ),
            "encoders": spec.matrix(f"{name} encoders", floats(built.encoders)),
            "gain": spec.per_neuron(f"{name} gains", self.gains[ensemble]),
            "bias": spec.per_neuron(f"{name} biases", floats(built.bias)),
        }
        if self._has_points and len(built.eval_points) > 0:
            entry["eval_points"] = spec.file(f"{name} points", floats(built.eval_points / radius))
        elif not self._has_points:
            entry |= {"eval_points": 1, "saturates": True}
        spec.add("ensembles", name, entry)

    def label_of(self, obj: object) -> str:
        return self.paths.get(obj) or self._labels.get(obj, "rule")

    def send(self, signal: Signal, label: str) -> End:
        if signal not in self.sent:
            self.sent[signal] = Crossing(signal, self.spec.node(label, signal.size))
        return End.of(self.sent[signal].path, signal.size)

    def receive(self, signal: Signal, label: str, adds: bool) -> End:
        if signal not in self.received:
            self.received[signal] = Crossing(signal, self.spec.node(label, signal.size), adds)
        return End.of(self.received[signal].path, signal.size)

    def output(self, obj: nengo.Node | nengo.Ensemble, selection: object = None) -> End:
        """The value of a node or a Direct ensemble, wherever that runs."""
        path = self.paths.get(obj) or self.send(self.model.sig[obj]["out"], self.label_of(obj)).path
        return End.of(path, obj.size_out, selection)

    def input(self, obj: nengo.base.NengoObject, selection: object = None) -> End:
        """Where connections reach an object, wherever that runs."""
        path = self.paths.get(obj)
        path = path or self.receive(self.model.sig[obj]["in"], f"{self.label_of(obj)}_input", adds=True).path
        return End.of(path, obj.size_in, selection)

    def neurons(self, ensemble: nengo.Ensemble, selection: object = None) -> End:
        if ensemble not in self.gains:
            return End.of(self.paths[ensemble], ensemble.dimensions, selection)
        return End.of(f"{self.paths[ensemble]}.neurons", len(self.gains[ensemble]), selection)

    def activity(self, ensemble: nengo.Ensemble, selection: object = None) -> tuple[End, float]:
        """What the neurons send, and the factor on it."""
        return self.neurons(ensemble, selection), output_amplitude(ensemble.neuron_type)

    def per_gain(self, ensemble: nengo.Ensemble) -> Array:
        """What turns a current into an input of `.neurons`, which acts inside the gain."""
        if not self.gains[ensemble].all():
            raise Rehost({ensemble: "a current into a neuron whose gain is 0"})
        return 1 / self.gains[ensemble]

    def drive(self, currents: End, ensemble: nengo.Ensemble) -> None:
        self.link(currents, self.neurons(ensemble), Linear(self.per_gain(ensemble)))

    def link(self, pre: End, post: End, transform: Linear = ONE, weight: float = 1, taps: Taps = UNFILTERED) -> None:
        for share, synapse in taps:
            self.spec.connect(connection_entry(self.spec, pre, post, transform, weight * share, synapse))

    def node(self, label: str, size: int) -> End:
        return End.of(self.spec.node(label, size), size)

    def through(self, label: str, pre: End, weight: float = 1, taps: Taps = UNFILTERED) -> End:
        """A new node that gets the elements, weighted and filtered."""
        node = self.node(label, len(pre.elements))
        self.link(pre, node, ONE, weight, taps)
        return node
