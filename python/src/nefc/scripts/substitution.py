"""Puts nefc in the place of `nengo.Simulator`, in this process and in those that `multiprocessing` starts."""

import multiprocessing
import multiprocessing.spawn
from collections.abc import Callable
from typing import ClassVar

import nengo

import nefc.simulator
from nefc.scripts.job import Job
from nefc.scripts.recording import note_children


class Simulator(nefc.simulator.Simulator):
    """nefc's simulator, with the command's options."""

    command_options: ClassVar[dict[str, object]] = {}
    was_made: ClassVar[bool] = False

    def __init__(self, *arguments: object, **keywords: object) -> None:
        Simulator.was_made = True
        self.closed = True
        build: Callable[..., None] = super().__init__
        build(*arguments, **{**self.command_options, **keywords})


class _Inheritance:
    """Unpickling this substitutes the simulator. A spawned child does so before it imports the script."""

    def __init__(self, job: Job) -> None:
        self.job = job

    def __reduce__(self) -> tuple[object, ...]:
        return _substitute_in_child, (self.job,)


def _substitute_in_child(job: Job) -> None:
    substitute(job)
    if job.folder is not None:
        note_children(job.folder)


def substitute(job: Job) -> None:
    if job.simulator == "nefc":
        Simulator.command_options = job.options
        nengo.Simulator = nengo.simulator.Simulator = Simulator
    prepare = multiprocessing.spawn.get_preparation_data
    multiprocessing.spawn.get_preparation_data = lambda name: {**prepare(name), "nefc": _Inheritance(job)}
    if "forkserver" in multiprocessing.get_all_start_methods():
        # By default the server imports the script, and would do so before the substitution.
        multiprocessing.set_forkserver_preload([])
