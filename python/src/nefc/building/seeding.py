"""The order in which operators draw from the simulator's generator, which decides the numbers of unseeded processes.

Nengo starts its operators in the order of its dependency graph, and every process with no seed, synapses included,
takes one from the generator. Compiled synapses have no operator here, but their draws must still be made.
"""

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping

import nengo
import numpy as np
from nengo.builder import Builder, Model, Operator
from nengo.builder.processes import SimProcess
from nengo.utils.graphs import toposort
from nengo.utils.simulator import operator_dependency_graph

from nefc.building.hosting import Hosting
from nefc.building.recorder import OBJECTS

# An operator by its object, its type, and how many of that type the object had before it.
Key = tuple[object, type, int]
# Each operator that may draw, and whether it is sure to take one seed.
Order = list[tuple[Key, bool]]


def default_seed(network: nengo.Network | None) -> int:
    """The seed of a run's processes, by Nengo's rule."""
    return int(np.random.randint(2**31 - 1) if network is None or network.seed is None else network.seed + 1)


def _keys(operators: Iterable[Operator], owners: Mapping[Operator, object]) -> dict[Operator, Key]:
    counts: Counter[tuple[object, type]] = Counter()
    keys = {}
    for operator in operators:
        kind = (owners.get(operator), type(operator))
        keys[operator] = (*kind, counts[kind])
        counts[kind] += 1
    return keys


class _Skeleton:
    """A builder that makes Nengo's operators, and solves nothing."""

    def __init__(self) -> None:
        self.owners: dict[Operator, object] = {}

    def build(self, model: Model, obj: object, *args: nengo.Connection, **kwargs: object) -> object:
        if isinstance(obj, nengo.solvers.Solver):
            conn = args[0]
            rows = conn.post_obj.n_neurons if obj.weights and not obj.compositional else conn.size_mid
            return model.params[conn.pre_obj].eval_points, np.ones((rows, conn.pre_obj.n_neurons)), {}
        first = len(model.operators)
        built = Builder.build(model, obj, *args, **kwargs)
        if isinstance(obj, OBJECTS):
            self.owners |= dict.fromkeys(model.operators[first:], obj)
        return built


def needs_graph(network: nengo.Network, hosting: Hosting) -> bool:
    """Otherwise the nodes' processes start first, then the ensembles' noise, and no other operator uses its numbers."""
    if hosting.reasons or any(node.size_in > 0 and isinstance(node.output, nengo.Process) for node in hosting.nodes):
        return True
    # The filter of a constant can start as early as noise does, and a subnetwork's is built before later ensembles.
    inner = hosting.probes[len(network.probes) :]
    is_filtered = any(probe.synapse is not None and probe.attr != "decoded_output" for probe in inner)
    return is_filtered and any(each.noise is not None and each.noise.seed is None for each in hosting.ensembles)


def order_in_nengo(network: nengo.Network, model: Model) -> Order:
    """Builds the network's operators into `model` to find their order."""
    skeleton = model.builder = _Skeleton()
    state = np.random.get_state()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model.build(network)
    np.random.set_state(state)
    keys = _keys(model.operators, skeleton.owners)
    return [
        (keys[operator], isinstance(operator, SimProcess) and operator.process.seed is None)
        for operator in toposort(operator_dependency_graph(model.operators))
    ]


def starting_order(
    operators: list[Operator], owners: Mapping[Operator, object], order: Order | None
) -> list[Operator | None]:
    """The operators in the order to start them. None stands for a seed that Nengo would draw for another."""
    if order is None:
        processes = [operator for operator in operators if isinstance(operator, SimProcess) and operator.input is None]
        first = sorted(processes, key=lambda operator: not isinstance(owners.get(operator), nengo.Node))
        return list(dict.fromkeys([*first, *operators]))
    by_key = {key: operator for operator, key in _keys(operators, owners).items()}
    started = [by_key.pop(key, None) for key, draws in order if draws or key in by_key]
    return [*started, *by_key.values()]
