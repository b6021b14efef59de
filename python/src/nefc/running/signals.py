"""What `sim.signals` holds: the arrays of operators in Python, and copies of the compiled model's values."""

import warnings
import weakref
from collections.abc import Callable, Iterator, Mapping

import numpy as np
from nengo.builder import Signal
from numpy.typing import ArrayLike

from nefc.errors import unsupported
from nefc.running.program import Program
from nefc.running.rewriting import Rewriter
from nefc.spec import Array, floats


class Copy:
    """A mirror's values for a script to read and write, beside those that the compiled model has."""

    def __init__(self, mirror: Signal, values: Array) -> None:
        self._mirror = mirror
        self.memory = bytearray(mirror.nbytes)
        self.agreed = b""
        # For a bias, its values as the step began.
        self.due: bytes | None = None
        self._handed: Callable[[], Array | None] = lambda: None
        self.fill(values)

    def view(self, memory: bytes | bytearray) -> Array:
        return np.ndarray(self._mirror.shape, self._mirror.dtype, memory)

    def fill(self, values: Array) -> None:
        self.view(self.memory)[...] = values
        self.agreed = bytes(self.memory)

    def hand_out(self) -> Array:
        """Every view of this array keeps it alive, which shows whether the script can still see the values."""
        array = self._handed()
        if array is None:
            array = self.view(self.memory)
            self._handed = weakref.ref(array)
        return array

    @property
    def is_held(self) -> bool:
        return self._handed() is not None


class Signals(Mapping[Signal, Array]):
    """The copies that a script holds are kept up to date, and what it writes to them acts from the next step on."""

    def __init__(self, program: Program, sync: Callable[[], None]) -> None:
        self._translation = program.translation
        self._session = program.session
        self._in_python = program.interpreter.signals
        self._places = program.translation.mirrors.places
        self._sync = sync
        self._lasting = program.lasting
        self._clock = (program.translation.model.step, program.translation.model.time)
        self.rewriter = Rewriter(program)
        self.copies: dict[Signal, Copy] = {}
        # The constants that have been written, and their first values.
        self.written: dict[Signal, Array] = {}
        # A node that nefc calls within a step cannot wait for a value, so it needs every copy to be there already.
        self._keeps_all = bool(program.schedule.middle)
        self.outlet_bytes = 0
        self._measure_outlets()

    def _measure_outlets(self) -> None:
        self.outlet_bytes = self.rewriter.outlet_values * np.dtype(self._session.dtype).itemsize

    def __getitem__(self, signal: Signal) -> Array:
        mirror: Signal = getattr(signal, "base", None)
        if mirror in self._clock:
            shown: Array = self._in_python[signal].view()
            shown.setflags(write=False)
            return shown
        if mirror not in self._places:
            return self._in_python[signal]  # type: ignore[no-any-return]
        if mirror.sparse:
            return mirror.initial_value  # type: ignore[no-any-return]
        copy = self.copies.get(mirror)
        # A copy that nobody held has not been kept up to date.
        if copy is None or not (copy.is_held or self._keeps_all or copy.memory != copy.agreed):
            self.copies[mirror] = Copy(mirror, self._first_look(mirror))
        array = self.copies[mirror].hand_out()
        if not signal.is_view:
            return array
        return np.ndarray(signal.shape, signal.dtype, array, signal.offset, signal.strides)

    def _first_look(self, mirror: Signal) -> Array:
        if self._translation.is_constant(mirror):
            return floats(mirror.initial_value)
        self._sync()
        if self._session.sent is not None:
            remedy = "read it once before the run"
            raise unsupported("a first look at sim.signals from a node in the middle of a step", mirror.name, remedy)
        self.rewriter.watch(mirror)
        self._measure_outlets()
        return self.rewriter.read(mirror)

    def __setitem__(self, signal: Signal, values: ArrayLike) -> None:
        self[signal][...] = values

    def __contains__(self, signal: object) -> bool:
        return signal in self._in_python or signal in self._places

    def __iter__(self) -> Iterator[Signal]:
        if self._translation.mirrors.built:
            warnings.warn("sim.signals lists only the signals in Python; ask sim.model.sig for others", stacklevel=2)
        return iter([signal for signal in self._in_python if signal not in self._places])

    def __len__(self) -> int:
        return sum(signal not in self._places for signal in self._in_python)

    def begin_step(self, is_seen: bool) -> None:
        """`is_seen` says that nodes will run before `push`."""
        for mirror, copy in self.copies.items():
            # Nengo takes the biases before it calls any node, so what a node writes to them acts a step later.
            copy.due = bytes(copy.memory) if self._places[mirror][1] == "bias" else None
            if mirror in self._in_python and self._translation.is_constant(mirror):
                self._share(mirror, copy.view(copy.memory))
        if is_seen:
            self.pull()

    def push(self) -> None:
        """Hands what has been written to the compiled model, before its step."""
        for mirror, copy in list(self.copies.items()):
            is_new_bias = copy.due is None and self._places[mirror][1] == "bias"
            due = copy.agreed if is_new_bias else copy.due or copy.memory
            if due != copy.agreed:
                self._sync()
                self.write(mirror, floats(copy.view(copy.agreed)), np.array(copy.view(due), dtype=float))
                copy.agreed = bytes(due)
            if not (copy.is_held or self._keeps_all) and copy.memory == copy.agreed:
                del self.copies[mirror]
        self.rewriter.finish()

    def write(self, mirror: Signal, old: Array, new: Array) -> None:
        self.rewriter.write(mirror, old, new)
        if not self._translation.is_constant(mirror):
            return
        self.written.setdefault(mirror, old)
        if mirror.readonly:
            self._lasting[self._places[mirror]] = new
        self._share(mirror, new)

    def _share(self, mirror: Signal, new: Array) -> None:
        """As in Nengo, `sim.data` and the operators in Python see what is written."""
        shared = mirror.initial_value.view()
        shared.setflags(write=True)
        shared[...] = new
        if mirror in self._in_python and not mirror.readonly:
            self._in_python[mirror] = new

    def pull(self) -> None:
        """Brings the copies up to date. What has been written and not yet pushed stays."""
        for mirror, copy in self.copies.items():
            if self._translation.is_constant(mirror) or not (
                copy.is_held or self._keeps_all or copy.memory != copy.agreed
            ):
                continue
            self._sync()
            before, written = copy.view(copy.agreed), copy.view(bytes(copy.memory))
            copy.fill(self.rewriter.read(mirror))
            fresh = copy.view(copy.memory)
            # A rule's change is added to what was written, and a neuron's state is replaced by it.
            np.copyto(
                fresh, written + (fresh - before) if self.rewriter.table(mirror) else written, where=written != before
            )

    def reset(self) -> None:
        """As in Nengo, what has been written to a read-only signal stays. The session must be at its first step."""
        for mirror, first in list(self.written.items()):
            if not mirror.readonly:
                self.write(mirror, floats(mirror.initial_value).copy(), first)
                del self.written[mirror]
        for mirror, difference in self.rewriter.differences.items():
            if not mirror.readonly:
                self.rewriter.set_difference(mirror, np.zeros_like(difference))
        self.rewriter.finish()
        for mirror, copy in self.copies.items():
            if not (mirror.readonly and self._translation.is_constant(mirror)):
                copy.fill(mirror.initial_value)
