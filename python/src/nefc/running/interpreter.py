"""Runs the operators that stay in Python, on Nengo's own signals."""

import math
from collections.abc import Callable, Sequence

import nengo
import numpy as np
from nengo.builder import Operator, Signal
from nengo.builder.operator import Reset, SimPyFunc, TimeUpdate
from nengo.builder.probe import SimProbe
from nengo.builder.signal import SignalDict
from nengo.exceptions import SimulationError
from nengo.utils.functions import function_name
from nengo.utils.numpy import maxint

from nefc.running.schedule import Group, Receive, Schedule
from nefc.running.shortcuts import faster_step
from nefc.spec import Array
from nefc.translating.objects import Crossing
from nefc.translating.translation import Translation

# It is called with the time.
Step = Callable[[float], object]
FEW_VALUES = 32


def _function_step(operator: SimPyFunc, signals: SignalDict) -> Step:
    """Nengo's step for a function, less its check for finite values, which is made for a whole group at once."""
    function = operator.fn
    x = None if operator.x is None else signals[operator.x]
    call: Callable[[float], object] = function
    if x is not None:
        copy = x.copy
        call = (lambda t: function(t, copy())) if operator.t_passed else (lambda _: function(copy()))
    elif not operator.t_passed:
        call = lambda _: function()  # noqa: E731
    if operator.output is None:
        return call
    output = signals[operator.output]

    def step(t: float) -> None:
        value = call(t)
        try:
            if isinstance(value, str):
                raise TypeError
            output[...] = value
        except (TypeError, ValueError) as error:
            raise SimulationError(
                f"Function '{function_name(function)}' returned a value {value!r} of invalid type {type(value)} "
                f"at t = {t:g}; it must give {output.size} numbers"
            ) from error

    return step


class GroupRunner:
    """The values that a group sends lie side by side, followed by its other functions' outputs."""

    def __init__(self, group: Group, translation: Translation, signals: SignalDict) -> None:
        self.group = group
        self.steps: list[Step] = []
        self._owners = translation.recorder.owners
        computed = [each.output for each in group.operators if type(each) is SimPyFunc and each.output is not None]
        # A view cannot be moved, so the function that writes one keeps Nengo's own step.
        self._placed = list(dict.fromkeys([*(each.signal for each in group.sent), *filter(_is_movable, computed)]))
        self._values = np.zeros(sum(signal.size for signal in self._placed), dtype=nengo.rc.float_dtype)
        self.width = sum(each.signal.size for each in group.sent)
        self._sent = self._values[: self.width]
        for signal, part in zip(self._placed, _parts(self._values, self._placed), strict=True):
            part[...] = signal.initial_value
            dict.__setitem__(signals, signal, part)
        self._is_double = self._values.dtype == np.float64
        self._numbers = self._values.data if self._is_double and self._values.size <= FEW_VALUES else None
        self._signals = signals
        self.received = np.zeros(sum(each.signal.size for each in group.received))

    def run(self, t: float) -> bytes:
        """Gives the values to send, in 64 bits."""
        for step in self.steps:
            step(t)
        # The few values of a small model are quicker to add up than to hand to NumPy. An overflow only costs a closer look.
        if self._numbers is None or not math.isfinite(sum(self._numbers)):
            if b"\0" in np.isfinite(self._values).tobytes():
                self._blame(t)
        return self._sent.tobytes() if self._is_double else self._sent.astype(np.float64).tobytes()

    def _blame(self, t: float) -> None:
        for operator in self.group.operators:
            for signal in [*operator.sets, *operator.incs]:
                if signal.base in self._placed and not np.isfinite(self._signals[signal]).all():
                    owner = self._owners.get(operator, operator)
                    what = f"Function '{function_name(operator.fn)}' of " if isinstance(operator, SimPyFunc) else ""
                    raise SimulationError(f"{what}{owner} returned non-finite value at t = {t:g}")


def _is_movable(signal: Signal | None) -> bool:
    return signal is None or (not signal.is_view and signal.ndim == 1 and signal.dtype == nengo.rc.float_dtype)


def _parts(values: Array, signals: Sequence[Signal]) -> list[Array]:
    return np.split(values, np.cumsum([signal.size for signal in signals], dtype=int))[:-1]


class Interpreter:
    """`order` is that in which operators draw their seeds."""

    def __init__(self, translation: Translation, schedule: Schedule, order: list[Operator | None]) -> None:
        self._model = translation.model
        self._order = order
        self.signals = SignalDict()
        groups = [schedule.head, *schedule.middle, schedule.tail]
        self.head, *self.middle, self.tail = (GroupRunner(group, translation, self.signals) for group in groups)
        # An answer starts with what the head and the tail receive, side by side.
        split = len(self.head.received)
        self.received = np.zeros(split + len(self.tail.received))
        self.head.received, self.tail.received = self.received[:split], self.received[split:]
        for operator in [*translation.operators, *(each for group in groups for each in group.operators)]:
            operator.init_signals(self.signals)
        for signal in (self._model.step, self._model.time):
            if signal not in self.signals:
                self.signals.init(signal)
        self.step: Array = self.signals[self._model.step]
        self._time: Array = self.signals[self._model.time]
        self.rng = np.random.RandomState(0)

        # A signal that only the compiled model adds to needs no clearing first.
        shared = {signal.base for operator in translation.operators for signal in operator.incs}
        cleared = {each.dst: each for each in translation.operators if type(each) is Reset and each.value == 0}
        received = translation.objects.received
        self._assigned = {signal for signal in received if signal in cleared and signal not in shared}
        self._skipped = {cleared[signal] for signal in self._assigned}

    def set_clock(self, step: int) -> None:
        self.step[...] = step
        self._time[...] = step * self._model.dt

    def reset(self, seed: int) -> None:
        signals, model = self.signals, self._model
        for signal in signals:
            signals.reset(signal)
        self.rng.seed(seed)
        steps: dict[Operator, Step] = {}
        for operator in self._order:
            if operator is None:
                self.rng.randint(maxint)
            elif type(operator) is SimPyFunc and _is_movable(operator.output) and operator.t in (None, model.time):
                steps[operator] = _function_step(operator, signals)
            elif not self._is_idle(operator):
                steps[operator] = faster_step(operator, signals, model.dt, self.rng)
        for runner in (self.head, *self.middle, self.tail):
            crossings = runner.group.received
            parts = dict(zip(crossings, _parts(runner.received, [each.signal for each in crossings]), strict=True))
            runner.received[...] = 0
            runner.steps = [
                self._receiving(each.crossing, parts[each.crossing]) if isinstance(each, Receive) else steps[each]
                for each in runner.group.operators
                if isinstance(each, Receive) or each in steps
            ]

    def _is_idle(self, operator: Operator) -> bool:
        """The simulator keeps the time, and takes the samples."""
        is_clock = type(operator) is TimeUpdate and operator.time is self._model.time
        return is_clock or type(operator) is SimProbe or operator in self._skipped or not hasattr(operator, "make_step")

    def _receiving(self, crossing: Crossing, values: Array) -> Step:
        target = self.signals[crossing.signal]
        if crossing.adds and crossing.signal not in self._assigned:
            return lambda _: np.add(target, values, out=target, casting="unsafe")
        return lambda _: target.__setitem__(..., values)
