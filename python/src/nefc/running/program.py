"""A network made ready to run: its spec, opened in nefc, and the operators beside it."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import nengo
import numpy as np
from nengo.builder import Builder, Model, Operator
from nengo.utils.graphs import toposort
from nengo.utils.simulator import operator_dependency_graph

from nefc.building import seeding
from nefc.building.hosting import Hosting, describe
from nefc.building.snapshot import Snapshot
from nefc.building.solving import Solves
from nefc.building.transforms import End
from nefc.errors import FallbackWarning, Rehost, UnsupportedError
from nefc.pipe.session import Refused, Session, request
from nefc.running.interpreter import Interpreter
from nefc.running.schedule import Group, schedule
from nefc.spec import Array
from nefc.translating.objects import Crossing
from nefc.translating.translation import Translation, empty_like

# What a script has written to read-only signals, by their object and key. As in Nengo, it stays with the model.
Lasting = dict[tuple[object, str], Array]


@dataclass(frozen=True)
class Options:
    backend: str
    threads: int | None
    strict: bool


class NengoOperators(Sequence[Operator]):
    """`model.operators` of a compiled network. Nengo builds them if a script looks, and nefc does not run them."""

    def __init__(self, network: nengo.Network, dt: float, seeds: Mapping[object, int], lasting: Lasting) -> None:
        self.network = network
        self.lasting = lasting
        self._dt = dt
        self._seeds = seeds

    @cached_property
    def _operators(self) -> list[Operator]:
        model = Model(dt=self._dt)
        model.seeds.update(self._seeds)
        model.build(self.network)
        return list(model.operators)

    def __getitem__(self, index: int) -> Operator:  # type: ignore[override]
        return self._operators[index]

    def __iter__(self) -> Iterator[Operator]:
        return iter(self._operators)

    def __len__(self) -> int:
        return len(self._operators)


def is_blank(model: Model) -> bool:
    """Whether nothing has been built into it, and Nengo's usual builder is to fill it."""
    return len(model.operators) == 1 and not model.params and type(model.builder) is Builder


class Program:
    """With no network, `model` is already built, and all of it runs in Python."""

    def __init__(
        self,
        network: nengo.Network | None,
        model: Model,
        hosting: Hosting,
        options: Options,
        known: Mapping[object, Array],
        report: Callable[[], None],
    ) -> None:
        self._options = options
        self.lasting: Lasting = {}
        self._snapshot = None if network is None else Snapshot(network)
        order = None
        if network is not None and seeding.needs_graph(network, hosting):
            order = seeding.order_in_nengo(network, empty_like(model))
        solves = Solves(request, options.threads)
        try:
            translation = self.translation = Translation(network, model, hosting, solves, known, report)
        finally:
            solves.close()
        operators = translation.operators
        if network is None:
            starting = toposort(operator_dependency_graph(operators))
        else:
            starting = seeding.starting_order(operators, translation.recorder.owners, order)
        self.schedule = schedule(translation)
        self.interpreter = Interpreter(translation, self.schedule, starting)

        translation.spec.owner = None
        self._input = self._declare_head()
        for number, group in enumerate(self.schedule.middle):
            self._declare_call(number, group)
        self._ahead = [crossing.path for crossing in self.schedule.head.received]
        # The nodes whose values come with each answer: those for the head, those for the tail, and any watched later.
        self.outlets = self._ahead + [crossing.path for crossing in self.schedule.tail.received]
        # By an ensemble's path, the array that takes the place of its encoders.
        self.encoders: dict[str, str] = {}
        neurons = sum(len(gain) for gain in translation.objects.gains.values())
        self.session = Session(self._describe, neurons, options.backend)
        try:
            self.session.open()
        except Refused as refused:
            reasons = self._by_owner(refused.keys)
            if not reasons or not all(owner in hosting.compiled for owner in reasons):
                raise
            raise Rehost(reasons) from None
        # Nengo's 64 bits give the right value where nefc's 32 cannot.
        imprecise = self._by_owner(self.session.imprecise)
        reasons = {owner: why for owner, why in imprecise.items() if owner in hosting.compiled}
        if reasons:
            self.session.close()
            raise Rehost(reasons)
        for why in imprecise.values():
            warnings.warn(f"values may be wrong, because of {why}", RuntimeWarning, stacklevel=5)

    def _by_owner(self, keys: Sequence[tuple[str, str]]) -> dict[object, str]:
        return {self.translation.spec.owner_at(path): f"a limit of nefc ({why})" for path, why in keys}

    def require_unchanged(self, what: str, only: object = None) -> None:
        if self._snapshot is not None:
            self._snapshot.require_unchanged(what, only)

    def _side_by_side(self, path: str, crossings: list[Crossing]) -> Iterator[tuple[End, End]]:
        """Each crossing's node, and its part of `path`."""
        width, start = sum(each.signal.size for each in crossings), 0
        for each in crossings:
            size = each.signal.size
            yield End.of(each.path, size), End(path, width, range(start, start + size))
            start += size

    def _declare_head(self) -> str | None:
        objects, width = self.translation.objects, self.interpreter.head.width
        if width == 0:
            return None
        name = objects.spec.add("inputs", objects.spec.names.add("python"), {"value": 0, "dimensions": width})
        for own, part in self._side_by_side(name, self.schedule.head.sent):
            objects.link(part, own)
        return name

    def _declare_call(self, number: int, group: Group) -> None:
        objects, runner = self.translation.objects, self.interpreter.middle[number]
        entry = {"module": "python", "dimensions": runner.received.size, "outputs": runner.width}
        name = objects.spec.add("nodes", objects.spec.names.add("python"), entry | {"with": {"group": number}})
        for own, part in self._side_by_side(name, group.received):
            objects.link(own, part)
        for own, part in self._side_by_side(name, group.sent):
            objects.link(part, own)

    def _describe(self) -> tuple[dict[str, object], Array]:
        spec = self.translation.spec
        # With nothing compiled, nefc only counts steps, and the model may have any dt.
        dt = self.translation.model.dt if self.translation.mirrors.built else 1.0
        message: dict[str, object] = {
            "type": "open",
            "backend": self._options.backend,
            "threads": self._options.threads,
            "spec": {"dt": dt, "time": dt, **spec.sections()},
            "arrays": [(name, array.shape) for name, array in spec.arrays.items()],
            "encoders": self.encoders,
            "input": self._input,
            "outlets": self.outlets,
            "ahead": self._ahead,
            "probes": list(spec.probes),
        }
        return message, np.concatenate([np.zeros(0), *spec.arrays.values()], axis=None)


def compile_program(
    network: nengo.Network | None,
    model: Model,
    options: Options,
    known: Mapping[object, Array],
    report: Callable[[], None],
) -> Program:
    """Builds into `model`. Objects that turn out not to be compilable go to Python, and the build starts again."""
    reasons: dict[object, str] = {}
    if network is None or not is_blank(model):
        reasons = {model: "operators or a builder of its own"}
    state = np.random.get_state()
    while True:
        is_whole = model in reasons
        hosting = Hosting(nengo.Network(add_to_container=False) if is_whole else network, model.dt, reasons, False)
        if options.strict and hosting.reasons:
            raise UnsupportedError(
                f"nefc cannot compile {describe(hosting.reasons)}. Without strict=True these run in Python"
            )
        if is_whole and network is not None:
            model.build(network)
        attempt = empty_like(model)
        try:
            program = Program(None if is_whole else network, attempt, hosting, options, known, report)
            break
        except Rehost as rehost:
            if all(obj in reasons or obj not in hosting.compiled for obj in rehost.reasons):
                raise UnsupportedError(f"nefc cannot run this model: {describe(rehost.reasons)}") from None
            reasons |= rehost.reasons
            # The next attempt must draw the same seeds.
            np.random.set_state(state)
    if not is_whole:
        attempt.operators = NengoOperators(network, model.dt, attempt.seeds, program.lasting)
    # The script's own model then shows all that was built.
    model.__dict__ = attempt.__dict__
    if hosting.reasons:
        message = (
            f"nefc runs these parts in Python, at Nengo's speed: {describe(hosting.reasons)}. strict=True refuses them"
        )
        warnings.warn(message, FallbackWarning, stacklevel=4)
    return program
