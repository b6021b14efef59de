"""What connections take from their sources: a value, activities, decoders, or a function's result from Python."""

import nengo

from nefc.building.neurons import output_amplitude, rate_amplitude
from nefc.building.recorder import DrawnConnection
from nefc.building.transforms import End
from nefc.spec import Entry
from nefc.translating.objects import Objects

USUAL_NOISE = 0.1


class Origins:
    def __init__(self, objects: Objects) -> None:
        self._objects = objects
        # By the ensemble's path, and the solution or the problem.
        self._known: dict[tuple[str, object], str] = {}

    def source(self, conn: nengo.Connection, drawn: DrawnConnection) -> tuple[End, float]:
        """What a connection's transform is applied to, and a factor on it."""
        pre, objects = conn.pre_obj, self._objects
        if drawn.computed is not None:
            return objects.send(drawn.computed, f"{objects.label_of(pre)}_function"), 1
        if isinstance(pre, nengo.ensemble.Neurons):
            return objects.activity(pre.ensemble, conn.pre_slice)
        if pre not in objects.gains:
            return objects.output(pre, conn.pre_slice), 1
        path, amplitude = objects.paths[pre], output_amplitude(pre.neuron_type)
        if drawn.solution is not None:
            decoders = drawn.solution.decoders
            key = (path, drawn.solution)
            if key not in self._known:
                self._add(key, conn, {"decoders": objects.spec.matrix(f"{path} decoders", decoders)})
            return End.of(self._known[key], len(decoders), drawn.selection), amplitude
        return self._to_be_solved(conn, drawn), amplitude / rate_amplitude(pre.neuron_type)

    def _to_be_solved(self, conn: nengo.Connection, drawn: DrawnConnection) -> End:
        assert drawn.targets is not None
        pre = conn.pre_obj
        path = self._objects.paths[pre]
        origin: Entry = {} if drawn.noise == USUAL_NOISE else {"decoder_noise": drawn.noise}
        if conn.function is None and not origin:
            return End.of(path, pre.dimensions, conn.pre_slice)
        key = (path, (drawn.noise, None if conn.function is None else drawn.targets.tobytes()))
        if key not in self._known:
            if conn.function is not None:
                origin = {"function": {"table": self._objects.spec.file(f"{path} targets", drawn.targets)}, **origin}
            self._add(key, conn, origin)
        if conn.function is None:
            return End.of(self._known[key], pre.dimensions, conn.pre_slice)
        return End.of(self._known[key], conn.size_mid)

    def _add(self, key: tuple[str, object], conn: nengo.Connection, origin: Entry) -> None:
        origins = self._objects.spec.ensembles[key[0]].setdefault("origins", {})
        assert isinstance(origins, dict)
        stem = getattr(conn.function, "__name__", "")
        name = f"{stem if stem.isidentifier() and stem.isascii() else 'decoded'}_{len(origins) + 1}"
        origins[name] = origin
        self._known[key] = f"{key[0]}.{name}"
