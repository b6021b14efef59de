"""Steps the compiled model and the operators in Python together."""

import threading
import time
from collections.abc import Callable

import numpy as np

from nefc.running.program import Program
from nefc.running.recording import Recording
from nefc.running.signals import Signals

# If Python needs nothing from the compiled model, it works ahead in blocks, while nefc runs the block before.
# They grow until one takes this long or holds this many values.
BLOCK_SECONDS = 0.01
BLOCK_VALUES = 2**18
FIRST_BLOCK = 128


class Stepper:
    def __init__(self, program: Program) -> None:
        self._session = program.session
        self._interpreter = interpreter = program.interpreter
        self._dt: float = program.translation.model.dt
        self._is_closed_loop = bool(program.translation.objects.received)
        self.recording = Recording(program.translation, self._session, interpreter.signals, self.sync)
        self.signals = Signals(program, self.sync)
        width = self.recording.values_per_step() + interpreter.head.width
        self._longest_block = max(1, int(BLOCK_VALUES / (1 + width)))
        self._block = min(FIRST_BLOCK, self._longest_block)
        # The steps that Python has done, and its values in the last of them that nefc has not been sent.
        self.n_steps = 0
        self._rows: list[bytes] = []
        self._unsent = 0
        # The thread that last stepped. Others may read the data meanwhile, as Nengo GUI's do, but leave nefc alone.
        self._thread = threading.get_ident()

    def restart(self, step: int) -> None:
        self.n_steps = step
        self.recording.restart(step)
        self._interpreter.set_clock(step)

    def sync(self) -> None:
        """Has the compiled model and the data catch up with Python, as a node that looks at either needs."""
        if not self._is_closed_loop and self._thread == threading.get_ident():
            self._send()
            self._collect()
        self.recording.store()

    def _send(self) -> None:
        if self._unsent > 0:
            self._collect()
            steps, self._unsent = self._unsent, 0
            rows = b"".join(self._rows)
            self._rows.clear()
            self._session.start(steps, rows)

    def _collect(self) -> None:
        if self._session.sent is None:
            return
        steps, answer, failure = self._session.finish()
        self.recording.take(answer[self.signals.outlet_bytes :], steps)
        if failure is not None:
            self._give_up()
            raise failure

    def _give_up(self) -> None:
        """Goes back to the last step that both sides have done."""
        self._session.abandon()
        self._rows.clear()
        self._unsent = 0
        self.recording.forget_after(min(self.recording.until, self.n_steps), self.n_steps)
        self.n_steps = self.recording.until

    def advance(self, steps: int, report: Callable[[int], None] | None) -> None:
        signals = self.signals
        self._thread = threading.get_ident()
        try:
            # These are Nengo's settings during a step.
            with np.errstate(invalid="raise", divide="ignore"):
                if report is None:
                    self._steps(steps)
                else:
                    self._blocks(steps, report)
            if not self._is_closed_loop:
                self._send()
                self._collect()
            if signals.copies:
                signals.pull()
        except BaseException:
            try:
                # The steps before a node's exception are sound. If one of them fails, that is the earlier failure.
                if not self._is_closed_loop and self._session.is_sound:
                    self._send()
                    self._collect()
            finally:
                self._give_up()
            raise

    def _blocks(self, steps: int, report: Callable[[int], None]) -> None:
        while steps > 0:
            started, length = time.perf_counter(), min(steps, self._block)
            self._steps(length)
            self._send()
            self.recording.store()
            if length == self._block and time.perf_counter() - started < BLOCK_SECONDS:
                self._block = min(2 * self._block, self._longest_block)
            steps -= length
            report(length)

    def _steps(self, steps: int) -> None:
        interpreter, signals, dt = self._interpreter, self.signals, self._dt
        run_head, in_python, is_closed_loop = interpreter.head.run, self.recording.in_python, self._is_closed_loop
        if not (is_closed_loop or interpreter.head.steps or in_python):
            signals.begin_step(is_seen=False)
            signals.push()
            self.n_steps += steps
            self._unsent += steps
            self._interpreter.set_clock(self.n_steps)
            return
        for step in range(self.n_steps + 1, self.n_steps + steps + 1):
            t = step * dt
            interpreter.set_clock(step)
            if signals.copies:
                signals.begin_step(is_seen=True)
            row = run_head(t)
            if signals.copies:
                signals.push()
            if is_closed_loop:
                self._exchange(row, t)
            else:
                self._rows.append(row)
                self._unsent += 1
            for period, signal, rows in in_python:
                if step % period < 1:
                    rows.append(signal.copy())
            self.n_steps = step

    def _exchange(self, row: bytes, t: float) -> None:
        """One step of the compiled model, and the operators that follow it."""
        session, interpreter, recording = self._session, self._interpreter, self.recording
        session.start(1, row)
        _, answer, failure = session.finish(self._call)
        if failure is not None:
            raise failure
        received = interpreter.received
        received[...] = np.ndarray(received.shape, session.dtype, answer)
        # A node that starts to watch a signal adds an outlet.
        samples = answer[self.signals.outlet_bytes :]
        if interpreter.tail.steps:
            if self.signals.copies:
                self.signals.pull()
            interpreter.tail.run(t)
        recording.take(samples, 1)

    def _call(self, group: int, inputs: bytes) -> bytes:
        runner = self._interpreter.middle[group]
        runner.received[...] = np.frombuffer(inputs)
        return runner.run((self.n_steps + 1) * self._dt)
