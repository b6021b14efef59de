"""A simulator's state as plain data. The model is compiled anew from its network when that is read back."""

from typing import TypedDict

import numpy as np
from nengo.builder import Signal
from nengo.exceptions import SimulationError

from nefc.pipe.process import Entry
from nefc.pipe.session import Run, State
from nefc.running.program import Program
from nefc.running.stepping import Stepper
from nefc.spec import Array

# A mirror, by its object and its key.
Place = tuple[object, str]


class Progress(TypedDict):
    """How far an open simulator has come."""

    n_steps: int
    trial: int
    # The compiled model's state one step back, and the runs since then.
    base: tuple[int, list[Entry], Array]
    journal: list[tuple[int, bytes, list[bytes]]]
    received: Array
    in_python: list[Array]
    # What the script has written: constants, differences to learned weights, and what is still to take effect.
    constants: dict[Place, Array]
    differences: dict[Place, Array]
    pending: dict[Place, Array]


def _changing(program: Program) -> list[Signal]:
    """The signals in Python that may change, in an order that every build of the network gives."""
    signals = (signal.base for operator in program.translation.operators for signal in operator.all_signals)
    return [signal for signal in dict.fromkeys(signals) if not signal.sparse and signal in program.interpreter.signals]


def take_progress(program: Program, stepper: Stepper) -> Progress:
    session, signals, places = program.session, stepper.signals, program.translation.mirrors.places
    stepper.sync()
    base = session.rewind() if session.journal else session.base
    return {
        "n_steps": stepper.n_steps,
        "trial": session.trial,
        "base": (base.steps, list(base.entries), base.values),
        "journal": [(run.steps, run.rows, run.returns) for run in session.journal],
        "received": program.interpreter.received,
        "in_python": [program.interpreter.signals[signal] for signal in _changing(program)],
        "constants": {places[mirror]: mirror.initial_value for mirror in signals.written},
        "differences": {
            places[mirror]: difference
            for mirror, difference in signals.rewriter.differences.items()
            if mirror not in signals.written
        },
        "pending": {
            places[mirror]: copy.view(copy.memory)
            for mirror, copy in signals.copies.items()
            if copy.memory != copy.agreed
        },
    }


def put_progress(program: Program, stepper: Stepper, progress: Progress) -> None:
    session, signals, sig = program.session, stepper.signals, program.translation.model.sig
    for (obj, key), values in progress["constants"].items():
        signals.write(sig[obj][key], np.array(sig[obj][key].initial_value, dtype=float), values)
    for (obj, key), difference in progress["differences"].items():
        signals.rewriter.set_difference(sig[obj][key], difference)
    signals.rewriter.finish()

    own = _changing(program)
    if [signal.shape for signal in own] != [values.shape for values in progress["in_python"]]:
        raise SimulationError("the pickled simulator's network has changed since it was built, so it cannot go on")
    for signal, values in zip(own, progress["in_python"], strict=True):
        array = program.interpreter.signals[signal]
        if not np.array_equal(array, values):
            array.setflags(write=True)
            array[...] = values
    program.interpreter.received[...] = progress["received"]
    session.trial = progress["trial"]
    session.load(State(*progress["base"]), [Run(*run) for run in progress["journal"]])
    stepper.restart(progress["n_steps"])
    for (obj, key), values in progress["pending"].items():
        signals[sig[obj][key]] = values
