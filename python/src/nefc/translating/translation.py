"""A whole network as a spec, with the operators that stay in Python and the signals that cross between the two."""

import copy
from collections.abc import Callable, Mapping

import nengo
from nengo.builder import Model, Operator, Signal
from nengo.builder.operator import Reset
from nengo.ensemble import Neurons

from nefc.building.hosting import Hosting, is_constant, owner_of
from nefc.building.recorder import Recorder
from nefc.building.solving import Solves
from nefc.building.transforms import End
from nefc.errors import Rehost
from nefc.spec import Array, Spec
from nefc.translating.connections import Connections
from nefc.translating.objects import Objects
from nefc.translating.origins import Origins
from nefc.translating.probes import Probes

# The keys of `model.sig` whose probes have other names.
ATTRIBUTES = {"in": "input", "out": "output"}


def empty_like(model: Model) -> Model:
    """A model with the same settings, to build into without changing the one given."""
    twin = copy.copy(model)
    for name in ("operators", "params", "probes", "seeds", "seeded", "sig"):
        setattr(twin, name, copy.copy(getattr(model, name)))
    return twin


class Translation:
    """Builds into `model`. With no network, that is taken as it is, and all of it runs in Python.

    The other arguments are those of `Recorder`. It raises `Rehost` for objects that turn out not to be compilable.
    """

    def __init__(
        self,
        network: nengo.Network | None,
        model: Model,
        hosting: Hosting,
        solves: Solves | None,
        known: Mapping[object, Array],
        report: Callable[[], None],
    ) -> None:
        self.model = model
        self.hosting = hosting
        recorder = self.recorder = Recorder(model, hosting, solves, known, report)
        self.mirrors = recorder.mirrors
        if network is not None:
            recorder.build_network(network)
        if solves is not None:
            solves.finish()
        self.operators: list[Operator] = list(model.operators)
        self.python_probes = [probe for probe in model.probes if probe not in recorder.probes]

        spec = self.spec = Spec()
        self.objects = Objects(model, recorder, spec, has_points=solves is None)
        origins = Origins(self.objects)
        watched = {probe.obj for probe in recorder.probes if probe.attr == "output"}
        self.connections = Connections(self.objects, origins, recorder.connections, watched)
        for conn, drawn in recorder.connections.items():
            spec.owner = conn
            self.connections.add(conn, drawn)
        self.probes = Probes(self.objects, origins, self.connections)
        for probe, decoded in recorder.probes.items():
            spec.owner = probe
            self.probes.add(probe, decoded)
        self._join_mirrors()
        self.mirrors.is_complete = True

    def is_constant(self, mirror: Signal) -> bool:
        """Whether it keeps its value through a run."""
        obj, key = self.mirrors.places[mirror]
        if key == "encoders":
            return obj not in self.connections.encoder_learners
        if key == "weights":
            return obj not in self.connections.learned
        return key == "bias" or self.mirrors.constants.get(obj) is not None

    def value_of(self, mirror: Signal) -> tuple[End, float] | None:
        obj, key = self.mirrors.places[mirror]
        if key == "refractory_time" and self.mirrors.is_complete:
            return End.of(f"{self.objects.paths[obj.ensemble]}.refractory_time", mirror.size), 1
        return None if key == "encoders" else self.probes.value(obj, ATTRIBUTES.get(key, key))

    def _join_mirrors(self) -> None:
        """Connects the mirrors that operators in Python add to or read. Any other use needs their object there too."""
        places, objects = self.mirrors.places, self.objects
        unfit: dict[object, str] = {}
        added: dict[Signal, None] = {}
        read: dict[Signal, None] = {}
        for operator in self.operators:
            for signal in [*operator.sets, *operator.updates]:
                if signal.base in places:
                    obj, key = places[signal.base]
                    unfit[owner_of(obj)] = f"an operator that sets its signal {key!r}"
            added |= {signal.base: None for signal in operator.incs if signal.base in places}
            read |= {signal.base: None for signal in operator.reads if signal.base in places}

        for mirror in added:
            obj, key = places[mirror]
            self.spec.owner = owner_of(obj)
            if key != "in" and not (isinstance(obj, nengo.Node) and not is_constant(obj)):
                unfit[owner_of(obj)] = f"an operator that changes its signal {key!r}"
                continue
            self.operators.append(Reset(mirror))
            if isinstance(obj, Neurons):
                objects.drive(objects.send(mirror, f"{objects.label_of(obj.ensemble)}_noise"), obj.ensemble)
            else:
                objects.link(objects.send(mirror, f"{objects.label_of(obj)}_added"), objects.input(obj))
        for mirror in read:
            obj, key = places[mirror]
            self.spec.owner = owner_of(obj)
            if self.is_constant(mirror):
                continue
            found = self.value_of(mirror)
            if found is None:
                unfit[owner_of(obj)] = f"an operator that reads its signal {key!r}"
            else:
                objects.link(found[0], objects.receive(mirror, f"{found[0].path}_read", adds=False), weight=found[1])
        if unfit:
            raise Rehost(unfit)
