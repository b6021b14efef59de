"""Runs a script in fresh processes, and measures how far their probes differ."""

import json
import math
import os
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import IO

import nengo
import numpy as np
from numpy.typing import NDArray

from nefc.scripts.job import Job
from nefc.scripts.recording import CHILDREN, SUMMARY, Record, samples_path

# Probes agree if the RMS of their difference is at most this share of the probe's own.
AGREEMENT = 0.01
# A probe is spiky if its RMS change from one sample to the next is above this share of its RMS.
SPIKY = 0.3
# The time constant that a spiky probe is filtered with, in seconds.
FILTER = 0.05

EXIT_CODE = "exit-code"

Samples = NDArray[np.float64]


@dataclass(frozen=True)
class Outcome:
    folder: Path
    exit_code: int
    records: list[Record]
    # Why the script failed, if it did.
    failure: str | None
    # The errors of cells after a run that the cap cut short.
    forgiven: list[str]

    @property
    def has_children(self) -> bool:
        return (self.folder / CHILDREN).exists()

    @property
    def has_unseeded_process(self) -> bool:
        return any(record.has_unseeded_process for record in self.records)

    def samples(self, simulator: int, probe: int) -> Iterator[Samples]:
        """One array for each trial."""
        for trial in range(self.records[simulator].trials):
            with np.load(samples_path(self.folder, simulator, trial)) as arrays:
                yield arrays[f"arr_{probe}"].astype(np.float64, copy=False)


def load(folder: Path) -> Outcome:
    code = int((folder / EXIT_CODE).read_text())
    if not (folder / SUMMARY).exists():
        return Outcome(folder, code or 1, [], f"it ended abruptly, with code {code}", [])
    summary = json.loads((folder / SUMMARY).read_bytes())
    failure = summary["failure"] or (f"it exited with code {code}" if code else None)
    return Outcome(folder, code, [Record(**record) for record in summary["records"]], failure, summary["forgiven"])


def record(job: Job, folder: Path, log: IO[bytes] | None = None) -> Outcome:
    """`folder` must be empty. The script's output goes to `log`, or else where this process's does."""
    described = json.dumps(asdict(replace(job, folder=str(folder.absolute()))))
    # The order of a set of strings depends on the hash seed.
    environment = {"PYTHONHASHSEED": "0", **os.environ, "MPLBACKEND": "Agg"}
    command = [sys.executable, "-m", "nefc.scripts.child", described]
    code = subprocess.run(command, env=environment, stdout=log, stderr=log).returncode
    (folder / EXIT_CODE).write_text(str(code))
    return load(folder)


def in_nengo(job: Job, **options: object) -> Job:
    return replace(job, simulator="nengo", options=options)


@dataclass(frozen=True)
class Difference:
    """RMS differences, over the RMS of the expected samples. They are infinite if the shapes differ."""

    simulator: int
    probe: str
    raw: float
    # Only a spiky probe has this.
    filtered: float | None = None

    @property
    def size(self) -> float:
        return self.raw if self.filtered is None else self.filtered


def _energy(trials: list[Samples]) -> float:
    return sum(float(np.vdot(trial, trial)) for trial in trials)


def _relative(errors: list[Samples], expected: list[Samples]) -> float:
    error = _energy(errors)
    scale = _energy(expected)
    if error == 0:
        return 0
    return math.sqrt(error / scale) if scale > 0 and math.isfinite(error) else math.inf


def _measure(expected: list[Samples], actual: list[Samples], interval: float) -> tuple[float, float | None]:
    expected = [trial for trial in expected if trial.size > 0]
    actual = [trial for trial in actual if trial.size > 0]
    if [trial.shape for trial in expected] != [trial.shape for trial in actual]:
        return math.inf, None
    errors = [got - wanted for wanted, got in zip(expected, actual, strict=True)]
    raw = _relative(errors, expected)
    if _relative([np.diff(trial, axis=0) for trial in expected], expected) <= SPIKY:
        return raw, None

    def filtered(trials: list[Samples]) -> list[Samples]:
        return [nengo.Lowpass(FILTER).filt(trial.reshape(len(trial), -1), dt=interval) for trial in trials]

    return raw, _relative(filtered(errors), filtered(expected))


def differences(expected: Outcome, actual: Outcome) -> list[Difference]:
    """One for each probe of `expected`. Simulators are paired in the order that they were made."""
    found = []
    for number, one in enumerate(expected.records):
        is_paired = number < len(actual.records) and actual.records[number].probes == one.probes
        for k, name in enumerate(one.probes):
            if is_paired:
                sizes = _measure(list(expected.samples(number, k)), list(actual.samples(number, k)), one.intervals[k])
                found.append(Difference(number, name, *sizes))
            else:
                found.append(Difference(number, name, math.inf))
    return found


def agree(found: list[Difference]) -> bool:
    return all(difference.size <= AGREEMENT for difference in found)
