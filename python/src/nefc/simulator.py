"""Nengo's simulator interface, over a nefc process."""

import json
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

import nengo
import numpy as np
from nengo.exceptions import BuildError, ReadonlyError, SimulationError, SimulatorClosed, ValidationError
from nengo.utils.progress import Progress, ProgressBar, to_progressbar

from nefc.building import default_seed
from nefc.data import Data
from nefc.errors import unsupported
from nefc.hosted import evaluate_ahead
from nefc.process import Message, Process
from nefc.spec import Array, floats
from nefc.transforms import End
from nefc.translation import Translation

# A run goes in blocks, which grow until one takes this long or holds this many values.
# Python evaluates one while nefc runs the one before, so short blocks keep both busy.
BLOCK_SECONDS = 0.01
BLOCK_VALUES = 2**21
FIRST_BLOCK = 128

# A number of steps, and the inputs' values in them.
Block = tuple[int, bytes]


class Simulator:
    """Takes the place of `nengo.Simulator`.

    `backend` is "cpu", "webgpu" or "reference". `threads` is the most to use, by default the cores available.
    `optimize` is accepted and changes nothing.
    """

    def __init__(
        self,
        network: nengo.Network,
        dt: float = 0.001,
        seed: int | None = None,
        model: None = None,
        progress_bar: bool | ProgressBar | None = True,
        optimize: bool = True,
        *,
        backend: str = "cpu",
        threads: int | None = None,
    ) -> None:
        self.closed = True
        if model is not None or network is None:
            raise unsupported("a builder Model", "the arguments of Simulator", "give the network alone")
        self.progress_bar, self.optimize = progress_bar, optimize
        # Node starts while Nengo draws the neurons.
        self._process = Process()
        try:
            self._translation = Translation(network, dt, "model")
            self._process.greet()
            self._open(backend, threads)
            self.model = self._translation.model
            self.data = Data(self.model.params)
            self.seed = default_seed(network) if seed is None else seed
            self._translation.starter.start(self.seed)
        except BaseException:
            self._process.close()
            raise
        self._n_steps, self._block, self._failed, self.closed = 0, FIRST_BLOCK, False, False

    def _declare_hosted(self) -> None:
        """Once one part needs input, any other may depend on what it does, so all are called in every step."""
        translation = self._translation
        in_step = any(part.needs_input for part in translation.hosted)
        self._ahead = [] if in_step else translation.hosted
        for number, part in enumerate(translation.hosted):
            if in_step:
                sizes = {"dimensions": int(part.size_in), "outputs": int(part.size_out)}
                translation.spec.nodes[part.name] = {"module": "model.json", **sizes, "with": {"node": number}}
                if part.reads is not None:
                    source, index = part.reads
                    translation.objects.link(
                        End.of(source.name, source.size_out, index), End.of(part.name, part.size_in)
                    )
            elif part.size_out > 0:
                translation.spec.inputs[part.name] = {"value": 0, "dimensions": int(part.size_out)}

    def _open(self, backend: str, threads: int | None) -> None:
        self._declare_hosted()
        translation = self._translation
        dt = translation.model.dt
        spec = {"dt": dt, "time": dt, "defaults": {"ensemble": {"saturates": True}}, **translation.spec.sections()}
        with tempfile.TemporaryDirectory(prefix="nefc-") as folder:
            path = Path(folder) / "model.json"
            path.write_text(json.dumps(spec), encoding="utf-8")
            translation.spec.write_arrays(path.parent)
            solve = list(translation.origins.ports())
            self._process.send(
                {"type": "open", "spec": str(path), "backend": backend, "threads": threads, "solve": solve}
            )
            answer, decoders = self._process.receive()
        if "failure" in answer:
            raise BuildError(f"nefc cannot build the model: {answer['failure']}")
        translation.origins.take(np.frombuffer(decoders))
        self._probes = answer["probes"]
        every = {reading.name: reading.every for reading in translation.readings.values()}
        per_step = sum(size / every[name] for name, size in self._probes) + sum(part.size_out for part in self._ahead)
        self._longest_block = max(1, int(BLOCK_VALUES / (1 + per_step)))

    def __del__(self) -> None:
        if not self.closed:
            warnings.warn(
                "A nefc Simulator was deallocated while open; close it, or use `with`", ResourceWarning, stacklevel=1
            )

    def __enter__(self) -> "Simulator":
        self._require_open()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __getstate__(self) -> object:
        raise unsupported("pickling", "a Simulator", "pickle its data, or the network")

    @property
    def dt(self) -> float:
        return float(self.model.dt)

    @dt.setter
    def dt(self, _: float) -> None:
        raise ReadonlyError(attr="dt", obj=self)

    @property
    def n_steps(self) -> int:
        return self._n_steps

    @property
    def time(self) -> float:
        return self._n_steps * self.dt

    def close(self) -> None:
        """Ends the process. `data` stays."""
        self.closed = True
        self._process.close()

    def _require_open(self) -> None:
        if self.closed:
            raise SimulatorClosed("This simulator is closed; make another")

    def clear_probes(self) -> None:
        self.data.reset()

    def reset(self, seed: int | None = None) -> None:
        """Goes back to time 0. Another seed changes the processes, and leaves the neurons."""
        self._require_open()
        self.seed = self.seed if seed is None else seed
        self._exchange({"type": "reset"})
        self._translation.starter.start(self.seed)
        self._n_steps, self._failed = 0, False
        self.clear_probes()

    def trange(self, dt: float | None = None, sample_every: float | None = None) -> Array:
        """The times of a probe's samples. `dt` is an old name for `sample_every`."""
        if dt is not None and sample_every is not None:
            raise ValidationError("give only sample_every", attr="dt", obj=self)
        if dt is not None:
            warnings.warn("write sample_every in place of dt", DeprecationWarning, stacklevel=2)
        steps = np.arange(1, self._n_steps + 1)
        return floats(self.dt * steps[steps % ((dt or sample_every or self.dt) / self.dt) < 1])

    def run(self, time_in_seconds: float, progress_bar: bool | ProgressBar | None = None) -> None:
        if time_in_seconds < 0:
            raise ValidationError(f"cannot be negative, as {time_in_seconds:g} is", attr="time_in_seconds")
        steps = round(float(time_in_seconds) / self.dt)
        if steps == 0:
            warnings.warn(f"{time_in_seconds} s is less than a step, so nothing was run", stacklevel=2)
        self.run_steps(steps, progress_bar)

    def step(self) -> None:
        self._require_open()
        self._advance(1, lambda _: None)

    def run_steps(self, steps: int, progress_bar: bool | ProgressBar | None = None) -> None:
        self._require_open()
        if steps < 1:
            return
        wanted = self.progress_bar if progress_bar is None else progress_bar
        is_watched = sys.stdout.isatty() or "ipykernel" in sys.modules
        bar = to_progressbar(is_watched if wanted is True else wanted)
        try:
            with Progress("Simulating", "Simulation", steps) as progress:

                def report(length: int) -> None:
                    progress.step(length)
                    bar.update(progress)

                self._advance(int(steps), report)
            bar.update(progress)
        finally:
            bar.close()

    def _blocks(self, steps: int) -> Iterator[Block]:
        """The next steps in blocks, each evaluated only when it is asked for."""
        after, end = self._n_steps, self._n_steps + steps
        while after < end:
            length = min(self._block, self._longest_block, end - after)
            values = evaluate_ahead(self._ahead, [(after + k + 1) * self.dt for k in range(length)])
            yield length, b"".join(part.tobytes() for part in values)
            after += length

    def _advance(self, steps: int, report: Callable[[int], None]) -> None:
        if self._failed:
            raise SimulationError("The last run failed; call reset() first")
        # Processes move on as they are called, so a run that fails cannot be taken up again.
        self._failed = True
        inputs = [part.name for part in self._ahead if part.size_out > 0]
        blocks = self._blocks(steps)
        started = time.perf_counter()
        waiting = [next(blocks)]
        while waiting:
            length, values = waiting.pop()
            answer, array, raised = self._exchange(
                {"type": "run", "steps": length, "inputs": inputs}, values, lambda: waiting.extend(islice(blocks, 1))
            )
            if answer["type"] == "ran":
                self._record(answer, floats(np.frombuffer(array, np.float32)))
            # A call in a step causes the failure, but an evaluation ahead comes after it in simulated time.
            if "failure" in answer and (raised is None or self._ahead):
                raise SimulationError(answer["failure"])
            if raised is not None:
                raise raised
            if length == self._block and time.perf_counter() - started < BLOCK_SECONDS:
                self._block *= 2
            report(length)
            started = time.perf_counter()
        self._failed = False

    def _record(self, answer: Message, numbers: Array) -> None:
        parts = np.split(numbers, np.cumsum(answer["lengths"], dtype=int))
        rows: dict[str | None, Array] = {
            name: part.reshape(-1, size) for (name, size), part in zip(self._probes, parts, strict=False)
        }
        for probe, reading in self._translation.readings.items():
            self.data.append(probe, reading.samples(self._n_steps, answer["steps"], rows.get(reading.name)))
        self._n_steps += answer["steps"]

    def _exchange(
        self, request: dict[str, object], array: bytes = b"", meanwhile: Callable[[], None] = lambda: None
    ) -> tuple[Message, bytes, BaseException | None]:
        """Calls `meanwhile` while nefc works, then serves its calls until it answers. Also gives what either raised."""
        process, hosted, dt = self._process, self._translation.hosted, self.dt
        raised: BaseException | None = None
        try:
            process.send(request, array)
            try:
                meanwhile()
            except BaseException as error:
                raised = error
            while (frame := process.receive())[0]["type"] == "call":
                try:
                    values = hosted[frame[0]["node"]].call(
                        round(frame[0]["t"] / dt) * dt, np.frombuffer(frame[1]).copy()
                    )
                except BaseException as error:
                    raised = error
                    process.send({"type": "abort"})
                else:
                    process.send({"type": "return"}, values.tobytes())
        except BaseException:
            # The pipe may be in the middle of a frame.
            process.child.kill()
            self.close()
            raise
        return *frame, raised
