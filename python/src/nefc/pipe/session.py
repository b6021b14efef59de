"""A compiled model in Node, with a journal from which it can be brought back in any other Node.

nefc is deterministic, so a saved state and the inputs since then give the present state. That one mechanism serves
a crash, a fork, a process that is busy, a pickle, and a look at the step before.
"""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
from nengo.exceptions import BuildError, SimulationError

from nefc.pipe import pool
from nefc.pipe.process import ABORT, CALL, RAN, RETURN, RUN, Entry, Message, Process, ProcessLost
from nefc.spec import Array

T = TypeVar("T")
# Takes a group's number and its inputs, and gives its outputs.
Call = Callable[[int, bytes], bytes]

# The journal starts anew from a saved state once it holds this many bytes, or about 5 s of work.
MOST_JOURNAL_BYTES = 2**25
MOST_JOURNAL_NEURON_STEPS = 2e9
BYTES_OF_A_RUN = 200
# A process that has held a model with so many numbers is replaced, since V8 is slow to give memory back.
LARGE_NUMBERS = 10**7

_numbers = itertools.count(1)


class Refused(BuildError):  # type: ignore[misc]
    """nefc does not take the spec. `keys` has the path and the message of each error."""

    def __init__(self, answer: Message) -> None:
        super().__init__(f"nefc cannot build the model: {answer['failure']}")
        self.keys = answer.get("refused", [])


@dataclass(frozen=True)
class State:
    """All that lasts from step to step. With no entries it is the first state."""

    steps: int = 0
    entries: Sequence[Entry] = ()
    values: Array = field(default_factory=lambda: np.zeros(0))

    def find(self, *keys: str) -> Array:
        """The values of the entry that has one of these keys."""
        start = 0
        for entry in self.entries:
            if entry["key"] in keys:
                return self.values[start : start + entry["length"]]
            start += entry["length"]
        raise KeyError(keys)


@dataclass(slots=True)
class Run:
    """A row of inputs for each step, and what Python returned to each call."""

    steps: int
    rows: bytes
    returns: list[bytes]


def request(message: Mapping[str, object], arrays: Sequence[Array]) -> tuple[Message, bytes]:
    """A request that belongs to no session."""
    for tries_left in (1, 0):
        process = pool.lease()
        try:
            return process.request(message, 0, [array.data for array in arrays])
        except ProcessLost as error:
            if not tries_left:
                raise SimulationError(str(error)) from None
        finally:
            pool.release(process)
    raise AssertionError


class Session:
    """`describe` gives the message that opens the model, and its arrays."""

    def __init__(self, describe: Callable[[], tuple[dict[str, object], Array]], neurons: int, backend: str) -> None:
        self._describe = describe
        self._most_steps = MOST_JOURNAL_NEURON_STEPS / max(neurons, 1000)
        self._needs_webgpu = backend == "webgpu"
        self._number = next(_numbers)
        self._process: Process | None = None
        self._is_large = False
        self._leaves_a_core = False
        # The run that has been sent and not yet answered. The process is held meanwhile.
        self.sent: Run | None = None
        self.trial = 0
        self.base = State()
        self.journal: list[Run] = []
        self.steps = 0
        self._bytes = 0
        # Each probe's size, and the type of their values.
        self.sizes: list[int] = []
        self.dtype: type[np.floating] = np.float32
        # The path and the message of each key whose value nefc cannot get right.
        self.imprecise: list[tuple[str, str]] = []
        # The answer to the last run, which starts with the outlets.
        self.last = b""

    @property
    def is_sound(self) -> bool:
        """Whether the model is open in a process that lives."""
        return self._process is not None and self._process.alive

    def _ask(self, process: Process, message: Mapping[str, object], *arrays: Array) -> tuple[Message, bytes]:
        answer, array = process.request(message, self._number, [each.data for each in arrays])
        if "failure" in answer:
            raise Refused(answer) if message["type"] == "open" else SimulationError(answer["failure"])
        return answer, array

    def _restore(self, process: Process, runs: Sequence[Run] = ()) -> None:
        base = self.base
        message = {"type": "restore", "trial": self.trial, "steps": base.steps, "entries": base.entries}
        lost = self._ask(process, message, base.values)[0]["lost"]
        if lost:
            raise SimulationError(f"the simulator's state does not fit its model, in {lost[0]}")
        for run in runs:
            process.send(RUN, self._number, run.steps, run.rows)
            _, self.last, failure = self._await(process, run, None)
            if failure is not None:
                raise failure

    def _move_to(self, process: Process) -> None:
        self._leave()
        message, arrays = self._describe()
        self._is_large = arrays.size > LARGE_NUMBERS
        process.sessions.add(self._number)
        self._process = process
        try:
            answer, _ = self._ask(process, message, arrays)
            self.sizes = answer["sizes"]
            self.imprecise = answer["imprecise"]
            self._leaves_a_core = answer["threads"] == 1
            self.dtype = np.float32 if answer["width"] == 4 else np.float64
            if self.trial or self.steps or self.base.entries:
                self._restore(process, self.journal)
        except BaseException:
            self._leave()
            raise

    def _leave(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            pool.drop(process, self._number, self._is_large)

    def _hold(self) -> Process:
        """Leases a process that has the model at its present step."""
        process = pool.lease(self._process, self._needs_webgpu)
        if process is not self._process:
            try:
                self._move_to(process)
            except BaseException:
                pool.release(process)
                raise
        return process

    def _with_process(self, work: Callable[[Process], T]) -> T:
        """If Node is lost, the work is tried once more in another."""
        for tries_left in (1, 0):
            try:
                process = self._hold()
                try:
                    return work(process)
                finally:
                    pool.release(process)
            except ProcessLost as error:
                if not tries_left:
                    raise SimulationError(str(error)) from None
        raise AssertionError

    def open(self) -> None:
        """Compiles the model as `describe` now gives it, and brings it to the present step."""
        self._is_large = False
        self._leave()
        self._with_process(lambda _: None)

    def close(self) -> None:
        self.abandon()
        self._leave()
        self.begin_at(State())

    def begin_at(self, base: State, journal: Sequence[Run] = ()) -> None:
        self.base = base
        self.journal = list(journal)
        self.steps = base.steps + sum(run.steps for run in journal)
        self._bytes = 0

    def reset(self, trial: int) -> None:
        self.trial = trial
        self.load(State())

    def load(self, state: State, journal: Sequence[Run] = ()) -> None:
        self.begin_at(state, journal)
        self._with_process(lambda process: self._restore(process, journal))

    def _save(self, process: Process, steps: int) -> State:
        answer, values = self._ask(process, {"type": "save"})
        return State(steps, answer["entries"], np.frombuffer(values).copy())

    def save(self) -> State:
        """The present state, from which the journal then starts."""
        if self.journal or not self.base.entries:
            self.begin_at(self._with_process(lambda process: self._save(process, self.steps)))
        return self.base

    def rewind(self) -> State:
        """Has the journal start one step before the present, and gives the state there."""
        *earlier, last = self.journal
        if not earlier and last.steps == 1 and self.base.entries:
            return self.base
        cut = len(last.rows) // last.steps * (last.steps - 1)
        if last.steps > 1:
            earlier.append(Run(last.steps - 1, last.rows[:cut], []))
        final = [Run(1, last.rows[cut:], last.returns)]

        def replay(process: Process) -> None:
            try:
                self._restore(process, earlier)
                self.begin_at(self._save(process, self.steps - 1), final)
                self._restore(process, final)
            except BaseException:
                self._leave()
                raise

        self._with_process(replay)
        return self.base

    def set(self, path: str, values: Array) -> None:
        """Changes a mutable matrix. `describe` must give it so from now on, and the state must have been saved."""
        self._with_process(lambda process: self._ask(process, {"type": "set", "path": path}, values))

    def start(self, steps: int, rows: bytes) -> None:
        """Has nefc run while Python does other work. `finish` must follow."""
        if self._bytes > MOST_JOURNAL_BYTES or self.steps - self.base.steps > self._most_steps:
            self.save()
        try:
            process = self._hold()
            self.sent = Run(steps, rows, [])
            process.send(RUN, self._number, steps, rows)
        except ProcessLost:
            # `finish` tries another process.
            self.sent = self.sent or Run(steps, rows, [])

    def finish(self, call: Call | None = None) -> tuple[int, bytes, BaseException | None]:
        """The steps that were done, the answer, and why they were fewer than asked for."""
        run, process = self.sent, self._process
        assert run is not None
        try:
            if process is None:
                raise ProcessLost
            steps, answer, failure = self._await(process, run, call)
        except ProcessLost:
            self.abandon()
            steps, answer, failure = self._with_process(lambda other: self._repeat(other, run, call))
        else:
            self.sent = None
            pool.release(process)
        if failure is None:
            self.journal.append(run)
            self.steps += steps
            self._bytes += BYTES_OF_A_RUN + len(run.rows) + (sum(map(len, run.returns)) if run.returns else 0)
            self.last = answer
        else:
            # The model is in the middle of a step, so it is opened anew from the journal when it is next needed.
            self._is_large = False
            self._leave()
        return steps, answer, failure

    def abandon(self) -> None:
        """Gives up a run that is under way. Its process is ended, since its answer would be taken for another's."""
        process = self._process
        if self.sent is not None and process is not None:
            process.end()
            pool.release(process)
            self._process = None
        self.sent = None

    def _repeat(self, process: Process, run: Run, call: Call | None) -> tuple[int, bytes, BaseException | None]:
        process.send(RUN, self._number, run.steps, run.rows)
        return self._await(process, run, call)

    def _await(self, process: Process, run: Run, call: Call | None) -> tuple[int, bytes, BaseException | None]:
        """Serves nefc's calls until it answers. Those that the run has a return for are not made again."""
        calls = 0
        raised: BaseException | None = None
        try:
            while True:
                if run.steps == 1 and self._leaves_a_core and process.doorbell:
                    process.doorbell.await_answer()
                kind, count, message, array = process.receive()
                if kind == RAN and count == run.steps:
                    return count, array, None
                if kind != CALL:
                    break
                try:
                    if calls == len(run.returns):
                        assert call is not None
                        run.returns.append(call(count, array))
                except BaseException as error:
                    raised = error
                    process.send(ABORT, self._number, 0, b"")
                else:
                    process.send(RETURN, self._number, 0, run.returns[calls])
                    calls += 1
            failure = (message or process.receive_message()[0])["failure"]
        except BaseException:
            process.end()
            raise
        return (count if kind == RAN else 0), array, raised or SimulationError(failure)
