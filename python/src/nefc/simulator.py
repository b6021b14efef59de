"""Nengo's simulator interface, over a compiled model and the operators that stay in Python."""

import warnings
from collections.abc import Callable, Mapping, MutableMapping
from typing import TypedDict

import nengo
import numpy as np
from nengo.builder import Model
from nengo.exceptions import ReadonlyError, SimulationError, SimulatorClosed, ValidationError
from nengo.utils.progress import ProgressBar

from nefc.building.seeding import default_seed
from nefc.errors import FallbackWarning
from nefc.pipe import pool
from nefc.running.data import Data
from nefc.running.pickling import Progress, put_progress, take_progress
from nefc.running.program import Lasting, NengoOperators, Options, compile_program
from nefc.running.progress import tracking
from nefc.running.signals import Signals
from nefc.running.stepping import Stepper
from nefc.spec import Array, floats

PICKLE_FORMAT = 1
# On a progress bar, compiling counts for this share of drawing the network.
COMPILING_SHARE = 0.25


class Pickled(TypedDict):
    format: int
    # A network with its seeds and decoders, or else a model that the script has built.
    network: nengo.Network | None
    model: Model
    decoders: dict[object, Array]
    settings: tuple[int, bool | ProgressBar | None, bool, str, int | None, bool]
    data: dict[nengo.Probe, Array]
    n_steps: int
    progress: Progress | None
    attributes: dict[str, object]


def _seeded_like(model: Model) -> Model:
    """A blank model in which the same network gets the same neurons."""
    blank = Model(dt=model.dt, label=model.label)
    blank.seeds.update(model.seeds)
    blank.seeded.update(model.seeded)
    return blank


class Simulator:
    """Takes the place of `nengo.Simulator`.

    `backend` is "cpu", "webgpu" or "reference". `threads` is the most to use, by default the cores available.
    `strict` refuses a model that nefc cannot compile whole, apart from its nodes' own functions and processes.
    `optimize` is accepted and changes nothing.
    """

    closed = True

    def __init__(
        self,
        network: nengo.Network | None,
        dt: float = 0.001,
        seed: int | None = None,
        model: Model | None = None,
        progress_bar: bool | ProgressBar | None = True,
        optimize: bool = True,
        *,
        backend: str = "cpu",
        threads: int | None = None,
        strict: bool = False,
    ) -> None:
        self.progress_bar = progress_bar
        self.optimize = optimize
        lasting: Lasting = {}
        if model is None:
            model = Model(dt=float(dt), label=f"{network}, dt={dt:f}")
        elif isinstance(model.operators, NengoOperators):
            lasting = model.operators.lasting
            network, model = model.operators.network, _seeded_like(model)
        self._open(network, model, Options(backend, threads, strict), seed, {}, progress_bar)
        for (obj, key), values in lasting.items():
            self._stepper.signals[model.sig[obj][key]] = values

    def _open(
        self,
        network: nengo.Network | None,
        model: Model,
        options: Options,
        seed: int | None,
        known: Mapping[object, Array],
        progress_bar: bool | ProgressBar | None,
    ) -> None:
        pool.start_early()
        objects = len(network.all_objects) if network is not None and progress_bar else 0
        with tracking(progress_bar, "Building", "Build", 1 + round(objects * (1 + COMPILING_SHARE))) as tracker:
            self._program = compile_program(network, model, options, known, tracker.step)
        try:
            self.model = model
            self._options = options
            self._stepper = Stepper(self._program)
            self.data = Data(model.params)
            self.signals: Signals | None = self._stepper.signals
            self.seed = default_seed(network) if seed is None else seed
            self._program.interpreter.reset(self.seed)
        except BaseException:
            self._program.session.close()
            raise
        self._failed = False
        self.closed = False

    def __del__(self) -> None:
        if not self.closed:
            self._program.session.close()
            warnings.warn(
                "A nefc Simulator was deallocated while open; close it, or use `with`", ResourceWarning, stacklevel=1
            )

    def __enter__(self) -> "Simulator":
        self._require_open()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __getstate__(self) -> Pickled:
        model, options = self.model, self._options
        network = model.operators.network if isinstance(model.operators, NengoOperators) else None
        if self._failed and not self.closed:
            raise SimulationError("The last run failed; call reset() or close() first")
        self._program.require_unchanged("pickling a simulator")
        own = ("model", "data", "signals", "closed", "_program", "_stepper", "_options", "_failed")
        return {
            "format": PICKLE_FORMAT,
            "network": network,
            "model": model if network is None else _seeded_like(model),
            "decoders": self._program.translation.recorder.decoders(),
            "settings": (self.seed, self.progress_bar, self.optimize, options.backend, options.threads, options.strict),
            "data": {probe: samples.array() for probe, samples in self._stepper.recording.samples.items()},
            "n_steps": self.n_steps,
            "progress": None if self.closed else take_progress(self._program, self._stepper),
            "attributes": {name: value for name, value in vars(self).items() if name not in own},
        }

    def __setstate__(self, state: Pickled) -> None:
        if state["format"] != PICKLE_FORMAT:
            raise SimulationError(f"this simulator was pickled in format {state['format']}; upgrade nefc to read it")
        seed, self.progress_bar, self.optimize, *options = state["settings"]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FallbackWarning)
            self._open(state["network"], state["model"], Options(*options), seed, state["decoders"], False)  # type: ignore[arg-type]
        vars(self).update(state["attributes"])
        for probe, samples in state["data"].items():
            self._stepper.recording.samples[probe].replace(samples)
        if state["progress"] is None:
            self._stepper.restart(state["n_steps"])
            self.close()
        else:
            put_progress(self._program, self._stepper, state["progress"])

    @property
    def dt(self) -> float:
        return float(self.model.dt)

    @dt.setter
    def dt(self, _: float) -> None:
        raise ReadonlyError(attr="dt", obj=self)

    @property
    def n_steps(self) -> int:
        return self._stepper.n_steps

    @property
    def time(self) -> float:
        return self.n_steps * self.dt

    @property
    def rng(self) -> np.random.RandomState:
        return self._program.interpreter.rng

    @property
    def _sim_data(self) -> MutableMapping[object, object]:
        """Scripts empty a probe's samples through this, and through its older name."""
        return self.data.raw

    _probe_outputs = _sim_data

    def close(self) -> None:
        """Frees the compiled model. `data` stays."""
        if self.closed:
            return
        self.closed = True
        self.signals = None
        try:
            self._stepper.recording.detach()
        finally:
            self._program.session.close()

    def _require_open(self) -> None:
        if self.closed:
            raise SimulatorClosed("This simulator is closed; make another")

    def clear_probes(self) -> None:
        for samples in self._stepper.recording.samples.values():
            samples.clear()

    def reset(self, seed: int | None = None) -> None:
        """Goes back to time 0. The neurons stay. Random spikes get a new trial, which is the same for the same seed."""
        self._require_open()
        self.clear_probes()
        session = self._program.session
        # Trials that follow a seed keep clear of those that follow other seeds.
        session.reset(session.trial + 1 if seed is None else (int(seed) + 1) * 2**20)
        self.seed = self.seed if seed is None else seed
        self._stepper.signals.reset()
        self._program.interpreter.reset(self.seed)
        self._stepper.restart(0)
        self._failed = False

    def trange(self, dt: float | None = None, sample_every: float | None = None) -> Array:
        """The times of a probe's samples. `dt` is an old name for `sample_every`."""
        if dt is not None and sample_every is not None:
            raise ValidationError("give only sample_every", attr="dt", obj=self)
        if dt is not None:
            warnings.warn("write sample_every in place of dt", DeprecationWarning, stacklevel=2)
        steps = np.arange(1, self.n_steps + 1)
        return floats(self.dt * steps[steps % ((dt or sample_every or self.dt) / self.dt) < 1])

    def run(self, time_in_seconds: float, progress_bar: bool | ProgressBar | None = None) -> None:
        if time_in_seconds < 0:
            raise ValidationError(f"cannot be negative, as {time_in_seconds:g} is", attr="time_in_seconds")
        steps = round(float(time_in_seconds) / self.dt)
        if steps == 0:
            warnings.warn(f"{time_in_seconds} s is less than a step, so nothing was run", stacklevel=2)
        else:
            self.run_steps(steps, progress_bar=progress_bar)

    def step(self) -> None:
        self._advance(1, None)

    _own_step = step

    def run_steps(self, steps: int, progress_bar: bool | ProgressBar | None = None) -> None:
        self._require_open()
        if steps < 1:
            return
        wanted = self.progress_bar if progress_bar is None else progress_bar
        with tracking(wanted, "Simulating", "Simulation", steps) as tracker:
            # In Nengo, a run calls `step` for each step, so a subclass's own must be called too.
            if self.step == self._own_step:
                self._advance(int(steps), tracker.step)
                self._stepper.sync()
                return
            for _ in range(steps):
                self.step()
                tracker.step()

    def _advance(self, steps: int, report: Callable[[int], None] | None) -> None:
        if self.closed or self._failed:
            self._require_open()
            raise SimulationError("The last run failed, or is still going on; call reset() first")
        # Processes move on as they are called, so a run that fails cannot be taken up again.
        self._failed = True
        self._stepper.advance(steps, report)
        self._failed = False
