"""Reads and changes the values of a compiled model that mirrors stand for."""

import warnings

import nengo
import numpy as np
from nengo.builder import Signal
from nengo.ensemble import Neurons

from nefc.building.hosting import is_neural, owner_of
from nefc.building.neurons import stored_name
from nefc.building.rules import ensemble_of, name_of, rules_of
from nefc.building.transforms import ONE, End, Linear, connection_entry
from nefc.errors import Rehost, UnsupportedError, unsupported
from nefc.pipe.session import State
from nefc.running.program import Program
from nefc.spec import Array, floats

# A step overwrites these before it reads them, so a write to one changes nothing, as in Nengo.
PASSING = ("in", "out", "rate_out")


class Rewriter:
    """Biases and weights change through a further matrix, which holds the difference from their first values.

    Synapses are linear, so that is exact and leaves every state where it is. After the first change, no compiling is needed.
    """

    def __init__(self, program: Program) -> None:
        self._program = program
        self._translation = translation = program.translation
        self._session = program.session
        self._objects = translation.objects
        self._dt: float = translation.model.dt
        # For each watched mirror, where its values start in an answer.
        self._watched: dict[Signal, int] = {}
        self.outlet_values = len(program.interpreter.received)
        # For each changed mirror: the difference, and the name of the connection and of the array that hold it.
        self.differences: dict[Signal, Array] = {}
        self._holders: dict[Signal, tuple[str, str]] = {}
        self._first: dict[Signal, Array] = {}
        self._is_outdated = False

    def _refuse(self, what: str, mirror: Signal, remedy: str) -> UnsupportedError:
        obj, key = self._translation.mirrors.places[mirror]
        return unsupported(f"{what} the signal {key!r} through sim.signals", obj, remedy)

    def table(self, mirror: Signal) -> tuple[list[str], Linear, float] | None:
        """For a matrix that learns: the keys that it may have in a state, what multiplies it, and what divides that."""
        obj, key = self._translation.mirrors.places[mirror]
        connections = self._translation.connections
        if key == "encoders" and obj in connections.encoder_learners:
            return [f"the matrix {self._objects.paths[obj]}#encoders 0"], Linear(self._objects.gains[obj]), obj.radius
        if key == "weights" and obj in connections.learned:
            learned = connections.learned[obj]
            keys = [f"the matrix {learned.name}#{part}" for part in ("decoders", "weights", "transform")]
            return keys, learned.left, learned.amplitude
        return None

    def watch(self, mirror: Signal) -> None:
        """Makes sure that `read` can give the value after any step."""
        if mirror in self._watched or self._translation.is_constant(mirror) or self.table(mirror):
            return
        found = self._translation.value_of(mirror)
        if found is None:
            raise self._refuse("reading", mirror, "probe it instead")
        if self._is_refractory_time(mirror):
            warnings.warn("nefc gives a refractory_time of 0 to neurons that are no longer refractory", stacklevel=4)
        if self._session.steps > 0:
            self._step_before(mirror)
        self._program.outlets.append(self._objects.through(f"{found[0].path}_watched", *found).path)
        self._watched[mirror] = self.outlet_values
        self.outlet_values += mirror.size
        self._session.open()

    def read(self, mirror: Signal) -> Array:
        """The value as Nengo has it, of a mirror that is watched and not constant."""
        session, table = self._session, self.table(mirror)
        if session.steps == 0:
            return floats(mirror.initial_value)
        if table is None:
            start = self._watched[mirror]
            values = floats(np.frombuffer(session.last, session.dtype, start + mirror.size)[start:])
            # Nengo's refractory time still includes the step that has just been done.
            return np.where(values > 0, values + self._dt, 0) if self._is_refractory_time(mirror) else values
        # Nengo adds a step's change to the weights at the start of the next step, before it calls any node.
        has_next_begun = self._program.interpreter.step > session.steps
        keys, left, divisor = table
        state = session.save() if has_next_begun else self._step_before(mirror)
        weights = left.times(state.find(*keys).reshape(-1, mirror.shape[1])) / divisor
        return weights + self.differences[mirror] if mirror in self.differences else weights

    def _step_before(self, mirror: Signal) -> State:
        if not self._session.journal:
            raise self._refuse(
                "a first look, after a write in the same step, at", mirror, "read it once before the run"
            )
        return self._session.rewind()

    def _is_refractory_time(self, mirror: Signal) -> bool:
        return self._translation.mirrors.places[mirror][1] == "refractory_time"

    def write(self, mirror: Signal, old: Array, new: Array) -> None:
        """`finish` must follow."""
        obj, key = self._translation.mirrors.places[mirror]
        if not np.isfinite(new).all():
            raise self._refuse("a value that is not finite in", mirror, "write finite numbers")
        if key in PASSING and not self._translation.is_constant(mirror):
            return
        state = self._session.save()
        table = self.table(mirror)
        if table is not None and table[1].values.ndim < 2:
            entries = state.find(*table[0]).reshape(new.shape)
            per_row = table[2] / table[1].values.reshape(-1, 1)
            # What the rule has added since `old` stays.
            entries[...] = new * per_row + (entries - (old * per_row).astype(self._session.dtype))
            self._session.load(state)
        elif key in ("bias", "weights"):
            first = old - self.differences.get(mirror, 0) if table else self._first.setdefault(mirror, old)
            self.set_difference(mirror, new - first)
        elif key == "encoders":
            self._replace_encoders(mirror, obj, new)
        elif self._translation.is_constant(mirror):
            self._translation.spec.inputs[self._objects.paths[obj]]["value"] = new.ravel().tolist()
            self._is_outdated = True
        elif self._is_refractory_time(mirror):
            if np.any((new != old) & (new > self._dt)):
                raise self._refuse("making neurons refractory with", mirror, "inhibit them instead")
            state.find(f"excess of the neurons of {self._objects.paths[obj.ensemble]}")[new != old] = 0
            self._session.load(state)
        else:
            self._replace_state(mirror, state, new)

    def finish(self) -> None:
        if self._is_outdated:
            self._is_outdated = False
            self._session.open()

    def set_difference(self, mirror: Signal, difference: Array) -> None:
        obj, key = self._translation.mirrors.places[mirror]
        if key == "bias":
            matrix = difference[:, None]
        elif isinstance(obj, nengo.Connection) and difference.ndim < 2:
            matrix = np.diag(np.broadcast_to(difference, obj.size_out))
        else:
            matrix = difference
        spec = self._translation.spec
        if mirror not in self._holders:
            self._holders[mirror] = self._add_holder(mirror, matrix)
            self._is_outdated = True
        name, array = self._holders[mirror]
        self.differences[mirror] = difference
        if obj in self._translation.connections.learned:
            self._translation.connections.learned[obj].written = difference
        spec.arrays[array] = np.ascontiguousarray(matrix)
        if not self._is_outdated:
            self._session.set(f"{name}.transform", spec.arrays[array])

    def _add_holder(self, mirror: Signal, matrix: Array) -> tuple[str, str]:
        obj, _ = self._translation.mirrors.places[mirror]
        translation, objects, spec = self._translation, self._objects, self._translation.spec
        try:
            if isinstance(obj, Neurons):
                pre, weight = End.of(spec.add("inputs", spec.names.add("one"), {"value": 1}), 1), 1.0
                post = objects.node(f"{objects.paths[obj.ensemble]}_bias", len(matrix))
                objects.drive(post, obj.ensemble)
            elif isinstance(obj, nengo.Connection) and isinstance(
                obj.transform, nengo.Dense | nengo.transforms.NoTransform
            ):
                self._program.require_unchanged("writing a connection's weights", obj)
                pre, weight, post = translation.connections.beside(obj, translation.recorder.connections[obj])
            else:
                raise self._refuse("writing", mirror, "give the connection a matrix as its transform")
        except Rehost as rehost:
            raise unsupported(rehost.reasons.popitem()[1], owner_of(obj)) from None
        name, array = spec.names.add("change"), spec.file("change", matrix)
        entry = connection_entry(spec, pre, post, ONE, weight, 0)
        spec.connect(entry | {"name": name, "transform": array, "mutable": True})
        return name, str(array["file"])

    def _replace_encoders(self, mirror: Signal, ensemble: nengo.Ensemble, scaled: Array) -> None:
        if not is_neural(ensemble) or not self._objects.gains[ensemble].all():
            raise self._refuse("writing", mirror, "give the ensemble neurons, with gains that are not 0")
        for conn in self._translation.connections.learned:
            is_encoded = isinstance(conn.post_obj, Neurons) and "pes" in map(name_of, rules_of(conn))
            if (conn.solver.weights or is_encoded) and ensemble_of(conn.post_obj) is ensemble:
                raise self._refuse("writing", mirror, f"{conn} learns through them, so make a new simulator")
        spec, path = self._translation.spec, self._objects.paths[ensemble]
        array = self._program.encoders.setdefault(path, f"{path} new encoders")
        spec.arrays[array] = scaled * (ensemble.radius / self._objects.gains[ensemble][:, None])
        self._is_outdated = True

    def _replace_state(self, mirror: Signal, state: State, values: Array) -> None:
        neurons, key = self._translation.mirrors.places[mirror]
        ensemble = ensemble_of(neurons)
        name = stored_name(ensemble.neuron_type, key)
        if name is None:
            raise self._refuse("writing", mirror, "give the neuron type an initial_state instead")
        whose = f"of the neurons of {self._objects.paths[ensemble]}"
        try:
            state.find(f"{name} {whose}")[...] = values
        except KeyError:
            # A LIF neuron's voltage is kept less its threshold.
            state.find(f"{name}_minus_1 {whose}")[...] = values - 1
        self._session.load(state)
