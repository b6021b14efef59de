"""Takes the samples of a run, from nefc's answers and from signals in Python, into the probes' data."""

import threading
from collections.abc import Callable

import nengo
import numpy as np
from nengo.builder.signal import SignalDict

from nefc.building.mirrors import LazyMapping
from nefc.pipe.session import Session
from nefc.running.data import Samples
from nefc.spec import Array
from nefc.translating.probes import period_of
from nefc.translating.translation import Translation


class Recording:
    """`sync` is called before a script sees any samples."""

    def __init__(self, translation: Translation, session: Session, signals: SignalDict, sync: Callable[[], None]):
        model = translation.model
        self._session = session
        self._readings = translation.probes.readings
        self._sync = sync
        self.samples = {probe: Samples(sync) for probe in model.probes}
        if not isinstance(model.params, LazyMapping):
            model.params = LazyMapping(model.params)
        model.params.update(self.samples)
        model.params.intercept = self._assign
        # For each probe in Python: its period, its signal, and the samples that are not yet in its data.
        self.in_python: list[tuple[float, Array, list[Array]]] = [
            (period_of(probe, model.dt), signals[model.sig[probe]["in"]], []) for probe in translation.python_probes
        ]
        self._python_probes = translation.python_probes
        # nefc's samples that are not yet in the data, and the steps that they are of.
        self.parts: list[bytes] = []
        self.after = 0
        self.until = 0
        # Any thread that reads the data stores what has come.
        self._lock = threading.Lock()

    def _assign(self, key: object, value: object) -> bool:
        """A script may put a list in place of a probe's samples."""
        if not isinstance(key, nengo.Probe) or key not in self.samples:
            return False
        self.samples[key].replace(np.asarray(value))
        return True

    def values_per_step(self) -> float:
        recorded = (reading for reading in self._readings.values() if reading.name is not None)
        return sum(size / reading.every for reading, size in zip(recorded, self._session.sizes, strict=True))

    def forget_after(self, step: int, reached: int) -> None:
        """Drops what Python has sampled in steps that the compiled model then failed to do."""
        self.store()
        for probe, (period, _, _) in zip(self._python_probes, self.in_python, strict=True):
            self.samples[probe].drop(int(np.sum(np.arange(step + 1, reached + 1) % period < 1)))

    def restart(self, step: int) -> None:
        with self._lock:
            self.after = self.until = step

    def take(self, part: bytes, steps: int) -> None:
        """nefc's samples of the next steps."""
        with self._lock:
            self.parts.append(part)
            self.until += steps

    def store(self) -> None:
        with self._lock:
            self._store()

    def _store(self) -> None:
        for probe, (_, _, rows) in zip(self._python_probes, self.in_python, strict=True):
            if taken := rows[:]:
                self.samples[probe].add(np.array(taken))
                del rows[: len(taken)]
        after, steps = self.after, self.until - self.after
        if steps == 0:
            return
        values = np.frombuffer(b"".join(self.parts), self._session.dtype)
        self.parts.clear()
        self.after = self.until
        tables = iter(self._tables(values, after, steps))
        for probe, reading in self._readings.items():
            self.samples[probe].add(reading.samples(after, steps, None if reading.name is None else next(tables)))

    def _tables(self, values: Array, after: int, steps: int) -> list[Array]:
        """Samples × size for each recorded probe. nefc sends them step by step, each probe only where it samples."""
        sizes = self._session.sizes
        every = [reading.every for reading in self._readings.values() if reading.name is not None]
        if len(set(every)) <= 1:
            table = values.reshape(-1, max(1, sum(sizes)))
            ends = np.cumsum(sizes, dtype=int).tolist()
            return [table[:, end - size : end] for size, end in zip(sizes, ends, strict=True)]
        # Steps × probes: whether each samples, and where its values then start.
        taken = np.arange(after + 1, after + steps + 1)[:, None] % every == 0
        lengths = taken * np.array(sizes)
        starts = (np.cumsum(lengths) - lengths.ravel()).reshape(taken.shape)
        return [values[starts[taken[:, k], k, None] + np.arange(size)] for k, size in enumerate(sizes)]

    def detach(self) -> None:
        """The data then stands on its own."""
        self._sync()
        for samples in self.samples.values():
            samples.sync = lambda: None
