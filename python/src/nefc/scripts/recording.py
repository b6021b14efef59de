"""Records the times and the probes of every simulator that a script makes."""

import atexit
import functools
import json
import os
import threading
import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from weakref import WeakKeyDictionary

import nengo
import numpy as np
from nengo.processes import Piecewise, PresentInput
from nengo.utils.progress import ProgressTracker

from nefc.scripts.job import Job
from nefc.scripts.rounding import add_rounding_errors, borrow_decoders
from nefc.scripts.seeding import Seeding
from nefc.scripts.wrapping import Method, wrap

SUMMARY = "summary.json"
# This file exists if a child process made a simulator.
CHILDREN = "children"

BUILDS = ("__init__", "__setstate__")
STEPS = ("run", "run_steps", "step")
# A probe's samples are saved before these.
ENDS = ("reset", "clear_probes", "close")


@dataclass
class Record:
    """One simulator. Times are in seconds, and building includes resetting and closing."""

    build: float = 0
    run: float = 0
    # The parts of those two that were spent waiting for a progress bar's thread to end.
    build_wait: float = 0
    run_wait: float = 0
    steps: int = 0
    probes: list[str] = field(default_factory=list)
    # The time between each probe's samples.
    intervals: list[float] = field(default_factory=list)
    # The number of stretches between resets. Each has a file of samples.
    trials: int = 0
    has_unseeded_process: bool = False


def samples_path(folder: Path, simulator: int, trial: int) -> Path:
    return folder / f"{simulator}-{trial}.npz"


@dataclass
class _Watch:
    """What is needed to save a simulator's samples, even after the script has dropped it."""

    number: int
    probes: list[nengo.Probe]
    data: Mapping[object, object]


def note_children(folder: str, parent: int | None = None) -> None:
    def build(method: Method, *arguments: object, **keywords: object) -> object:
        if os.getpid() != parent:
            Path(folder, CHILDREN).touch()
        return method(*arguments, **keywords)

    wrap(nengo.Simulator, "__init__", build)


def _has_unseeded_process(network: nengo.Network) -> bool:
    sources = [node.output for node in network.all_nodes] + [ensemble.noise for ensemble in network.all_ensembles]
    fixed = Piecewise | PresentInput | nengo.synapses.Synapse
    return any(isinstance(one, nengo.Process) and not isinstance(one, fixed) and one.seed is None for one in sources)


def _name(probe: nengo.Probe, number: int) -> str:
    target = getattr(probe.obj, "label", None) or type(probe.obj).__name__
    if isinstance(probe.obj, nengo.ensemble.Neurons) and probe.obj.ensemble.label:
        target = f"{probe.obj.ensemble.label}.neurons"
    return f"{number}. {probe.label or f'{probe.attr} of {target}'}"


class _Call(threading.local):
    """The call into a simulator that this thread is in."""

    is_open = False
    wait = 0.0


class Recorder:
    """Wraps the methods of whichever class `nengo.Simulator` is, so that subclasses are recorded too."""

    def __init__(self, job: Job, folder: Path) -> None:
        self.records: list[Record] = []
        self.failure: str | None = None
        self._job = job
        self._folder = folder
        self._pid = os.getpid()
        self._seeding = Seeding()
        self._call = _Call()
        self._lock = threading.Lock()
        self._watches: WeakKeyDictionary[object, _Watch] = WeakKeyDictionary()
        self._unsaved: dict[int, _Watch] = {}
        self._was_cut = False
        self._forgiven: list[str] = []
        if not job.decoder_cache:
            nengo.rc["decoder_cache"]["enabled"] = "False"
        if job.rounding_seed is not None:
            add_rounding_errors(job.rounding_seed)
        if job.borrows_decoders:
            borrow_decoders()
        note_children(str(folder), self._pid)
        wrap(ProgressTracker, "__exit__", self._wait)
        for name in (*BUILDS, *STEPS, *ENDS):
            if hasattr(nengo.Simulator, name):
                wrap(nengo.Simulator, name, functools.partial(self._enter, name))
        if hasattr(nengo.Simulator, "_own_step"):
            # Timing a step does not change it, so nefc may still run many at once.
            nengo.Simulator._own_step = nengo.Simulator.step
        atexit.register(self._finish)

    def forgives(self, error: Exception) -> bool:
        """After the cap has cut a run short, a cell may fail for want of samples. The notebook then goes on."""
        if self._was_cut:
            self._forgiven.append(f"{type(error).__name__}: {error}")
        return self._was_cut

    def _wait(self, method: Method, *arguments: object) -> object:
        started = time.perf_counter()
        result = method(*arguments)
        self._call.wait += time.perf_counter() - started
        return result

    def _enter(
        self, name: str, method: Method, simulator: nengo.Simulator, /, *arguments: object, **keywords: object
    ) -> object:
        call = self._call
        if call.is_open or os.getpid() != self._pid or not (name in BUILDS or simulator in self._watches):
            return method(simulator, *arguments, **keywords)
        if name in ENDS:
            self._save(self._watches[simulator])
        if name == "__init__" and self._job.simulator == "nengo":
            keywords.update(self._job.options)
        if name in ("run", "run_steps") and self._job.cap is not None:
            asked = arguments[0] if arguments else keywords.pop("time_in_seconds" if name == "run" else "steps")
            left = (round(self._job.cap / simulator.dt) - simulator.n_steps) * (simulator.dt if name == "run" else 1)
            is_cut = bool(asked > left)
            self._was_cut |= is_cut
            arguments = (max(left, 0) if is_cut else asked, *arguments[1:])
        before = simulator.n_steps if name in STEPS else 0
        self._seeding.realign()
        call.is_open = True
        call.wait = 0
        started = time.perf_counter()
        try:
            return method(simulator, *arguments, **keywords)
        finally:
            seconds = time.perf_counter() - started
            call.is_open = False
            self._seeding.realign()
            # A simulator whose build failed stays closed.
            if name == "__setstate__" or (name == "__init__" and not getattr(simulator, "closed", True)):
                self._watch(simulator, arguments[0] if arguments else keywords.get("network"))
            if watch := self._watches.get(simulator):
                record = self.records[watch.number]
                if name in STEPS:
                    record.run += seconds
                    record.run_wait += call.wait
                    record.steps += simulator.n_steps - before
                    watch.data = simulator.data
                    self._unsaved[watch.number] = watch
                else:
                    record.build += seconds
                    record.build_wait += call.wait

    def _watch(self, simulator: nengo.Simulator, network: object) -> None:
        record = Record()
        if isinstance(network, nengo.Network):
            probes = network.all_probes
            record.has_unseeded_process = _has_unseeded_process(network)
        else:
            probes = list(simulator.model.probes)
        record.probes = [_name(probe, number) for number, probe in enumerate(probes, 1)]
        record.intervals = [float(probe.sample_every or simulator.dt) for probe in probes]
        with self._lock:
            self._watches[simulator] = _Watch(len(self.records), probes, simulator.data)
            self.records.append(record)

    def _save(self, watch: _Watch) -> None:
        if self._unsaved.pop(watch.number, None) is not None:
            record = self.records[watch.number]
            samples = [np.asarray(watch.data[probe]) for probe in watch.probes]
            np.savez(samples_path(self._folder, watch.number, record.trials), *samples)
            record.trials += 1

    def _finish(self) -> None:
        if os.getpid() == self._pid:
            for watch in list(self._unsaved.values()):
                self._save(watch)
            records = [asdict(record) for record in self.records]
            summary = {"records": records, "failure": self.failure, "forgiven": self._forgiven}
            (self._folder / SUMMARY).write_text(json.dumps(summary), encoding="utf-8")
