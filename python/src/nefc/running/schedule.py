"""Puts the operators that stay in Python into as few groups as their dependence on the compiled model allows."""

from dataclasses import dataclass, field

from nengo.builder import Operator, Signal
from nengo.exceptions import BuildError
from nengo.utils.graphs import toposort
from nengo.utils.simulator import operator_dependency_graph
from nengo.utils.stdlib import OrderedSet

from nefc.translating.objects import Crossing
from nefc.translating.translation import Translation


class Transfer(Operator):  # type: ignore[misc]
    """A crossing, as a vertex among the operators."""

    def __init__(self, crossing: Crossing, reads: list[Signal], incs: list[Signal]) -> None:
        super().__init__()
        self.crossing = crossing
        self.sets: list[Signal] = []
        self.updates: list[Signal] = []
        self.reads = reads
        self.incs = incs


class Send(Transfer):
    pass


class Receive(Transfer):
    pass


@dataclass
class Group:
    """Operators in their order, with the `Receive`s among them, and the signals that then go to the compiled model."""

    operators: list[Operator] = field(default_factory=list)
    sent: list[Crossing] = field(default_factory=list)

    @property
    def received(self) -> list[Crossing]:
        return [operator.crossing for operator in self.operators if isinstance(operator, Receive)]


@dataclass
class Schedule:
    """`head` runs before the compiled step. It needs only what synapses deliver, which the step before has fixed.

    nefc calls each group of `middle` within the step. `tail` runs after it, since nothing in the step waits for it.
    """

    head: Group
    middle: list[Group]
    tail: Group


def _graph(translation: Translation) -> tuple[dict[object, OrderedSet], set[Receive]]:
    """Each vertex's successors within a step, and the `Receive`s that must wait for the compiled model."""
    objects, places = translation.objects, translation.mirrors.places
    # A mirror is sent before it is received, so its `Send` must not count as a reader.
    sends = [Send(each, [] if signal in places else [signal], []) for signal, each in objects.sent.items()]
    receives = [Receive(each, [], [signal]) for signal, each in objects.received.items()]
    graph: dict[object, OrderedSet] = operator_dependency_graph([*translation.operators, *sends, *receives])
    mirror_sends = {send.crossing.signal: send for send in sends if not send.reads}
    for operator in translation.operators:
        for signal in operator.incs:
            if signal.base in mirror_sends:
                graph[operator].add(mirror_sends[signal.base])

    prompt = [(entry["pre"], entry["post"]) for entry in translation.spec.connections if entry["synapse"] == 0]
    reached = {post for _, post in prompt}
    waiting = {receive for receive in receives if receive.crossing.path in reached}
    if waiting:
        edges: list[tuple[object, object]] = [(str(a).split(".")[0], str(b).split(".")[0]) for a, b in prompt]
        edges += [(send, send.crossing.path) for send in sends]
        edges += [(receive.crossing.path, receive) for receive in receives if receive in waiting]
        for before, after in edges:
            graph.setdefault(before, OrderedSet()).add(after)
            graph.setdefault(after, OrderedSet())
    return graph, waiting


def schedule(translation: Translation) -> Schedule:
    graph, waiting = _graph(translation)
    # Nengo's own sort gives its order: nodes with no input first, and then the others as they were built.
    order: list[object] = toposort(graph)
    if len(order) < len(graph):
        raise BuildError("the model has cycles with no synapse; give one connection in each a synapse")
    levels = dict.fromkeys(order, 0)
    for vertex in order:
        for after in graph[vertex]:
            levels[after] = max(levels[after], levels[vertex] + (after in waiting and isinstance(vertex, str)))
    feeding: set[object] = set()
    for vertex in reversed(order):
        if isinstance(vertex, Send) or any(after in feeding for after in graph[vertex]):
            feeding.add(vertex)

    called = {0, *(levels[vertex] for vertex in feeding if not isinstance(vertex, str))}
    groups = {0: Group()}
    tail = Group()
    for vertex in order:
        if isinstance(vertex, str):
            continue
        level = levels[vertex]
        # Nodes may share state in Python, so one that could wait still keeps its place among those of its level.
        group = groups.setdefault(level, Group()) if level in called else tail
        if isinstance(vertex, Send):
            group.sent.append(vertex.crossing)
        else:
            group.operators.append(vertex)
    return Schedule(groups[0], [groups[level] for level in sorted(groups)[1:]], tail)
