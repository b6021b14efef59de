"""Writes probes into a spec, and turns nefc's samples into Nengo's."""

from collections.abc import Callable
from dataclasses import dataclass

import nengo
import numpy as np
from nengo.connection import LearningRule

from nefc.building import Drawn
from nefc.connections import Connections
from nefc.errors import unsupported
from nefc.neurons import STATES
from nefc.objects import Objects, is_neural
from nefc.origins import Origins
from nefc.rules import ensemble_of, name_of, rules_of
from nefc.spec import Array, Names, floats
from nefc.synapses import UNFILTERED, taps_of
from nefc.transforms import End

# A rule's filtered activities: the end that they are of, and the attribute with their filter.
TRACES = {
    "activities": ("pre_obj", "pre_synapse"),
    "pre_filtered": ("pre_obj", "pre_synapse"),
    "post_filtered": ("post_obj", "post_synapse"),
    "theta": ("post_obj", "theta_synapse"),
}


@dataclass
class Reading:
    """How to get a probe's data. One with no `name` never changes, and nefc does not record it."""

    name: str | None
    # Steps between samples as Nengo has them, and as nefc takes them.
    period: float
    every: int
    finish: Callable[[Array], Array] | None = None

    def samples(self, after: int, steps: int, rows: Array | None) -> Array:
        taken = np.arange(after // self.every + 1, (after + steps) // self.every + 1) * self.every
        wanted = taken % self.period < 1
        kept = np.zeros((int(wanted.sum()), 0)) if rows is None else rows if wanted.all() else rows[wanted]
        return kept if self.finish is None else self.finish(kept)


class Probes:
    def __init__(self, objects: Objects, origins: Origins, connections: Connections) -> None:
        self._objects, self._origins, self._connections = objects, origins, connections
        self._names = Names("time")
        self.readings: dict[nengo.Probe, Reading] = {}

    def add(self, probe: nengo.Probe, decoded: tuple[nengo.Connection, Drawn] | None) -> None:
        objects, dt = self._objects, self._objects.model.dt
        period = 1.0 if probe.sample_every is None else probe.sample_every / dt
        reading = self.readings[probe] = Reading(None, period, int(period) if period.is_integer() else 1)
        entry: dict[str, object]
        if probe.attr in ("weights", "scaled_encoders"):
            path = self._matrix(probe, reading)
            if path is None:
                return
            entry = {"target": path}
        else:
            end, weight = self._origins.source(*decoded) if decoded else self._signal(probe)
            end = end if decoded else end.pick(End.of("", len(end.index), probe.slice).index)
            taps = taps_of(probe.synapse, dt, probe)
            if weight != 1 or len(taps) > 1:
                end, taps = objects.through(f"{end.path}_probed", end, weight, taps), UNFILTERED
            entry = {"target": end.path, **end.written("index"), "synapse": taps[0][1]}
        reading.name = self._names.add(probe.label or str(entry["target"]))
        objects.spec.probes[reading.name] = entry | ({"interval": reading.every * dt} if reading.every > 1 else {})

    def _signal(self, probe: nengo.Probe) -> tuple[End, float]:
        obj, attr, objects = probe.obj, probe.attr, self._objects
        if isinstance(obj, nengo.Node) or (isinstance(obj, nengo.Ensemble) and attr == "input"):
            return End.of(objects.paths[obj] + (".input" if is_neural(obj) else ""), obj.size_out), 1
        if isinstance(obj, nengo.ensemble.Neurons):
            if attr in ("output", "spikes", "rates") or not is_neural(obj.ensemble):
                return objects.activity(obj.ensemble)
            state = "rate" if attr == "rate_out" else STATES.get(attr)
            if state is not None:
                return End.of(f"{objects.paths[obj.ensemble]}.{state}", obj.size_out), 1
        if isinstance(obj, nengo.Connection) and attr == "input":
            pre = obj.pre_obj
            if isinstance(pre, nengo.Node):
                return End.of(objects.paths[pre], pre.size_out), 1
            return objects.activity(ensemble_of(pre))
        if isinstance(obj, nengo.Connection) and obj in self._connections.unfiltered and not obj.solver.weights:
            # Nengo reads this after the synapse has moved on, unless the probe has a filter of its own.
            taps = taps_of(obj.synapse, objects.model.dt, obj, ahead=probe.synapse is None)
            end = self._connections.unfiltered[obj]
            return objects.through(f"{end.path}_output", end, 1, taps), 1
        if isinstance(obj, LearningRule) and attr == "error":
            return self._connections.signal_of(obj), 1
        if isinstance(obj, LearningRule) and attr in TRACES:
            conn, (side, key) = obj.connection, TRACES[attr]
            sliced = attr == "activities" and isinstance(conn.pre_obj, nengo.ensemble.Neurons)
            end, weight = objects.activity(ensemble_of(getattr(conn, side)), conn.pre_slice if sliced else None)
            taps = taps_of(getattr(obj.learning_rule_type, key), objects.model.dt, conn, ahead=True)
            return objects.through(f"{end.path}_{attr}", end, weight, taps), 1
        raise unsupported(f"a probe of {attr!r}", probe, "remove the probe")

    def _matrix(self, probe: nengo.Probe, reading: Reading) -> str | None:
        obj, objects, params = probe.obj, self._objects, self._objects.model.params
        if probe.synapse is not None or probe.slice is not None:
            raise unsupported(f"a synapse or a slice on a probe of {probe.attr!r}", probe, "apply it to the data")
        if probe.attr == "weights" and obj in self._connections.learned:
            learned = self._connections.learned[obj]
            reading.finish = lambda rows: learned.left.times(rows.reshape(-1, *learned.shape)) / learned.amplitude
            return learned.path
        if probe.attr == "scaled_encoders":
            obj = obj.connection.post_obj if isinstance(obj, LearningRule) else obj
            learners = [
                name
                for conn, name in self._connections.names.items()
                if conn.post_obj is obj and any(name_of(rule) == "voja" for rule in rules_of(conn))
            ]
            if learners:
                scale = objects.gains[obj][:, None] / obj.radius
                reading.finish = lambda rows: floats(rows.reshape(-1, obj.n_neurons, obj.dimensions) * scale)
                return f"{learners[0]}.encoders"

        def repeated(rows: Array) -> Array:
            value = getattr(params[obj], probe.attr)
            value = floats(value.toarray() if hasattr(value, "toarray") else value)
            return np.broadcast_to(value, (len(rows), *value.shape))

        reading.finish = repeated
        return None
