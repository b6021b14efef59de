"""Writes probes into a spec, and turns nefc's samples into Nengo's."""

from collections.abc import Callable
from dataclasses import dataclass

import nengo
import numpy as np
from nengo.connection import LearningRule
from nengo.ensemble import Neurons

from nefc.building.hosting import MATRICES, is_neural
from nefc.building.neurons import STATES
from nefc.building.recorder import DrawnConnection
from nefc.building.rules import ensemble_of
from nefc.building.synapses import UNFILTERED, taps_of
from nefc.building.transforms import End
from nefc.spec import Array, Entry, Names, floats
from nefc.translating.connections import Connections
from nefc.translating.objects import Objects
from nefc.translating.origins import Origins

# A rule's filtered activities: the end that they are of, and the attribute with their filter.
TRACES = {
    "activities": ("pre_obj", "pre_synapse"),
    "pre_filtered": ("pre_obj", "pre_synapse"),
    "post_filtered": ("post_obj", "post_synapse"),
    "theta": ("post_obj", "theta_synapse"),
}


def period_of(probe: nengo.Probe, dt: float) -> float:
    """Nengo samples at each step whose remainder by this is below 1."""
    return 1.0 if probe.sample_every is None else float(probe.sample_every / dt)


@dataclass
class Reading:
    """How to get a probe's data. One with no `name` never changes in a run, and nefc does not record it."""

    name: str | None
    # Steps between samples as Nengo has them, and as nefc takes them.
    period: float
    every: int
    finish: Callable[[Array], Array] | None = None

    def samples(self, after: int, steps: int, rows: Array | None) -> Array:
        if rows is None or self.period != self.every:
            taken = np.arange(after // self.every + 1, (after + steps) // self.every + 1) * self.every
            wanted = taken % self.period < 1
            rows = np.zeros((int(wanted.sum()), 0)) if rows is None else rows[wanted]
        return rows if self.finish is None else self.finish(rows)


class Probes:
    def __init__(self, objects: Objects, origins: Origins, connections: Connections) -> None:
        self._objects = objects
        self._origins = origins
        self._connections = connections
        self._names = Names("time")
        self.readings: dict[nengo.Probe, Reading] = {}

    def add(self, probe: nengo.Probe, decoded: tuple[nengo.Connection, DrawnConnection] | None) -> None:
        objects, dt = self._objects, self._objects.model.dt
        period = period_of(probe, dt)
        reading = self.readings[probe] = Reading(None, period, int(period) if period.is_integer() else 1)
        entry: Entry
        if probe.attr in MATRICES:
            path = self._matrix(probe, reading)
            if path is None:
                return
            entry = {"target": path}
        else:
            end, weight = self._origins.source(*decoded) if decoded else self._signal(probe)
            if not decoded and probe.slice is not None:
                end = end.pick(End.of("", len(end.elements), probe.slice).elements)
            taps = taps_of(probe.synapse, dt)
            if weight != 1 or len(taps) > 1 or taps[0][0] != 1:
                end, taps = objects.through(f"{end.path}_probed", end, weight, taps), UNFILTERED
            entry = {"target": end.path, **end.written("index"), "synapse": taps[0][1]}
        reading.name = self._names.add(str(probe.label or entry["target"]))
        objects.spec.add(
            "probes", reading.name, entry | ({"interval": reading.every * dt} if reading.every > 1 else {})
        )

    def value(self, obj: object, attr: str) -> tuple[End, float] | None:
        """Where the spec has a value that needs no filter of its own, and the factor on it."""
        objects = self._objects
        if isinstance(obj, nengo.Node) or (isinstance(obj, nengo.Ensemble) and not is_neural(obj)):
            return objects.output(obj), 1
        if isinstance(obj, nengo.Ensemble):
            return End.of(f"{objects.paths[obj]}.input", obj.size_out), 1
        if isinstance(obj, Neurons):
            if attr in ("output", "spikes", "rates") or not is_neural(obj.ensemble):
                return objects.activity(obj.ensemble)
            if attr in STATES:
                return End.of(f"{objects.paths[obj.ensemble]}.{STATES[attr]}", obj.size_out), 1
        if isinstance(obj, nengo.Connection) and attr == "input":
            pre = obj.pre_obj
            return (objects.output(pre), 1) if isinstance(pre, nengo.Node) else objects.activity(ensemble_of(pre))
        if isinstance(obj, LearningRule) and attr in ("error", "input"):
            return self._connections.signal_of(obj), 1
        return None

    def _signal(self, probe: nengo.Probe) -> tuple[End, float]:
        obj, attr, objects = probe.obj, probe.attr, self._objects
        found = self.value(obj, attr)
        if found is not None:
            return found
        if isinstance(obj, nengo.Connection):
            # Nengo reads this after the synapse has moved on, unless the probe has a filter of its own.
            ahead = probe.synapse is None
            end = self._connections.unfiltered[obj]
            return objects.through(f"{end.path}_output", end, 1, taps_of(obj.synapse, objects.model.dt, ahead)), 1
        conn, (side, key) = obj.connection, TRACES[attr]
        sliced = attr == "activities" and isinstance(conn.pre_obj, Neurons)
        end, weight = objects.activity(ensemble_of(getattr(conn, side)), conn.pre_slice if sliced else None)
        taps = taps_of(getattr(obj.learning_rule_type, key), objects.model.dt, ahead=True)
        return objects.through(f"{end.path}_{attr}", end, weight, taps), 1

    def _matrix(self, probe: nengo.Probe, reading: Reading) -> str | None:
        obj, objects, connections = probe.obj, self._objects, self._connections
        if probe.attr == "weights" and obj in connections.learned:
            learned = connections.learned[obj]
            reading.finish = learned.weights
            return f"{learned.name}.{learned.part}"
        if probe.attr == "scaled_encoders":
            obj = obj.connection.post_obj if isinstance(obj, LearningRule) else obj
            if obj in connections.encoder_learners:
                scale = objects.gains[obj][:, None] / obj.radius
                reading.finish = lambda rows: floats(rows.reshape(-1, obj.n_neurons, obj.dimensions) * scale)
                return f"{connections.encoder_learners[obj]}.encoders"

        def repeated(rows: Array) -> Array:
            value = getattr(objects.model.params[obj], probe.attr)
            value = floats(value.toarray() if hasattr(value, "toarray") else value)
            return np.broadcast_to(value, (len(rows), *value.shape))

        reading.finish = repeated
        return None
