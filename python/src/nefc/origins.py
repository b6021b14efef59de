"""What connections take from their sources: decoders, or a function in Python."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import nengo
import numpy as np
from nengo.builder.ensemble import get_activities

from nefc.building import Drawn
from nefc.hosted import Hosted
from nefc.neurons import output_amplitude, rate_amplitude
from nefc.objects import Objects, is_neural
from nefc.spec import Array, Entry, floats
from nefc.transforms import End, Linear

USUAL_NOISE = 0.1


class SolverInfo(Mapping[str, Array]):
    """The errors of decoders at their points. Few scripts ask, so they are worked out only then."""

    def __init__(
        self, ensemble: nengo.Ensemble, built: nengo.builder.ensemble.BuiltEnsemble, targets: Array, decoders: Array
    ) -> None:
        self._problem = ensemble, built, targets, decoders

    @cached_property
    def _info(self) -> dict[str, Array]:
        ensemble, built, targets, decoders = self._problem
        errors = get_activities(built, ensemble, built.eval_points) @ decoders.T - targets
        return {"rmses": np.sqrt(np.mean(errors**2, axis=0))}

    def __getitem__(self, key: str) -> Array:
        return self._info[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._info)

    def __len__(self) -> int:
        return len(self._info)


@dataclass
class Solve:
    conn: nengo.Connection
    transform: Linear
    targets: Array
    end: End


class Origins:
    def __init__(self, objects: Objects) -> None:
        self._objects = objects
        self._known: dict[tuple[str, str], str] = {}
        self.solves: list[Solve] = []

    def source(self, conn: nengo.Connection, drawn: Drawn) -> tuple[End, float]:
        """What a connection's transform is applied to, and a factor on it."""
        pre, objects = conn.pre_obj, self._objects
        if isinstance(pre, nengo.ensemble.Neurons):
            return objects.activity(pre.ensemble, conn.pre_slice)
        if not is_neural(pre):
            end = End.of(objects.paths[pre], pre.size_out, conn.pre_slice)
            return (end if conn.function is None else self._function(conn, end)), 1
        amplitude = output_amplitude(pre.neuron_type)
        if drawn.decoders is not None:
            decoders = objects.spec.matrix(f"{objects.paths[pre]} decoders", drawn.decoders)
            return End.of(self._origin(conn, {"decoders": decoders}), len(drawn.decoders)), amplitude
        assert drawn.targets is not None
        origin: Entry = {} if drawn.noise == USUAL_NOISE else {"decoder_noise": drawn.noise}
        if conn.function is None:
            end = End.of(self._origin(conn, origin) if origin else objects.paths[pre], pre.dimensions, conn.pre_slice)
        else:
            table = objects.spec.file(f"{objects.paths[pre]} targets", drawn.targets)
            end = End.of(self._origin(conn, {"function": {"table": table}, **origin}), conn.size_mid)
        self.solves.append(Solve(conn, drawn.transform, drawn.targets, end))
        return end, amplitude / rate_amplitude(pre.neuron_type)

    def _origin(self, conn: nengo.Connection, origin: Entry) -> str:
        path = self._objects.paths[conn.pre_obj]
        key = (path, repr(origin))
        if key not in self._known:
            origins = self._objects.spec.ensembles[path].setdefault("origins", {})
            assert isinstance(origins, dict)
            stem = getattr(conn.function, "__name__", "")
            name = f"{stem if stem.isidentifier() and stem.isascii() else 'decoded'}_{len(origins) + 1}"
            origins[name], self._known[key] = origin, f"{path}.{name}"
        return self._known[key]

    def _function(self, conn: nengo.Connection, end: End) -> End:
        objects, function = self._objects, conn.function
        part = Hosted(
            objects.spec.names.add(f"{end.path}_function"),
            f"the function of {conn}",
            len(end.index),
            conn.size_mid,
            lambda _, x: function(x),
        )
        source = objects.hosted.get(end.path)
        if end.path in objects.spec.inputs:
            constant = floats(conn.pre_obj.output).ravel()[end.index]
            part.size_in, part.function = 0, lambda _: function(constant.copy())
        elif source is not None and source.size_in == 0:
            part.reads = (source, end.index)
        else:
            objects.link(end, End.of(part.name, part.size_in))
        return End.of(objects.host(part), part.size_out)

    def ports(self) -> dict[str, tuple[int, int]]:
        """The shape of each origin's decoders that nefc is to solve."""
        return {solve.end.path: (solve.end.size, solve.conn.pre_obj.n_neurons) for solve in self.solves}

    def take(self, numbers: Array) -> None:
        """Puts the decoders of `ports`, one after the other, where Nengo would have its own."""
        params, solved, start = self._objects.model.params, {}, 0
        for port, (rows, columns) in self.ports().items():
            solved[port] = numbers[start : start + rows * columns].reshape(rows, columns)
            start += rows * columns
        for solve in self.solves:
            conn, pre = solve.conn, solve.conn.pre_obj
            decoders = solved[solve.end.path][solve.end.index] / rate_amplitude(pre.neuron_type)
            weights = solve.transform.times(decoders)
            if conn.solver.weights and isinstance(conn.post_obj, nengo.Ensemble):
                weights = np.atleast_2d(params[conn.post_obj].scaled_encoders.T[conn.post_slice]).T @ weights
            info = SolverInfo(pre, params[pre], solve.targets, decoders)
            params[conn] = params[conn]._replace(weights=weights, solver_info=info)
