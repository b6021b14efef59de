"""A whole network as a spec, and all that is needed to run it."""

import nengo

from nefc.building import build
from nefc.connections import Connections
from nefc.hosted import Starter
from nefc.objects import Objects
from nefc.origins import Origins
from nefc.probes import Probes
from nefc.spec import Spec


class Translation:
    """The parts that stay in Python have their names in the spec, but are still to be declared there."""

    def __init__(self, network: nengo.Network, dt: float, stem: str) -> None:
        self.model, drawn = build(network, dt)
        self.spec = Spec(stem)
        self.objects = Objects(self.model, self.spec)
        self.objects.add_network(network)
        self.origins = Origins(self.objects)

        watched = {probe.obj for probe in self.model.probes if probe.attr == "output"}
        connections = Connections(self.objects, self.origins, watched)
        decoded = {}
        for conn, own in drawn.items():
            if isinstance(conn.post_obj, nengo.Probe):
                decoded[conn.post_obj] = (conn, own)
            else:
                connections.add(conn, own)
        probes = Probes(self.objects, self.origins, connections)
        for probe in self.model.probes:
            probes.add(probe, decoded.get(probe))
        self.readings = probes.readings
        self.hosted = list(self.objects.hosted.values())
        self.starter = Starter(self.model, self.hosted)
