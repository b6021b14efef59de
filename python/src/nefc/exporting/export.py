"""Writes a Nengo network as a spec."""

import os
from pathlib import Path

import nengo
import numpy as np
from nengo.builder import Model
from nengo.exceptions import ValidationError

from nefc.building.hosting import Hosting, describe
from nefc.building.seeding import default_seed, needs_graph, order_in_nengo, starting_order
from nefc.errors import Rehost, UnsupportedError
from nefc.exporting.merging import merge_arrays
from nefc.exporting.storing import store
from nefc.running.interpreter import Interpreter
from nefc.running.schedule import schedule
from nefc.translating.translation import Translation


def _refusal(stuck: str) -> UnsupportedError:
    remedy = "Make each node a passthrough or remove it, export, and then give the spec's node a function of x and t"
    return UnsupportedError(f"cannot export what needs Python: {stuck}. {remedy}")


def _translate(network: nengo.Network, dt: float) -> Translation:
    hosting = Hosting(network, dt, {}, exporting=True)
    if hosting.reasons:
        raise _refusal(describe(hosting.reasons))
    try:
        translation = Translation(network, Model(dt=dt), hosting, None, {}, lambda: None)
    except Rehost as rehost:
        raise _refusal(describe(rehost.reasons)) from None
    received = translation.objects.received
    stuck = [f"{node} takes input" for node in hosting.nodes if node.size_in > 0 and node.output is not None]
    stuck += [
        f"the function of {conn} takes input"
        for operator, conn in translation.recorder.owners.items()
        if isinstance(conn, nengo.Connection) and any(signal.base in received for signal in operator.reads)
    ]
    stuck += [f"{probe} reads a matrix" for probe, own in translation.probes.readings.items() if own.finish is not None]
    if stuck:
        raise _refusal("; ".join(stuck))
    return translation


def _record_inputs(translation: Translation, network: nengo.Network, steps: int, seed: int) -> None:
    """Runs what depends only on time, and puts an input in place of each node that would get its values."""
    spec, dt, groups = translation.spec, translation.model.dt, schedule(translation)
    order = order_in_nengo(network, Model(dt=dt)) if needs_graph(network, translation.hosting) else None
    starting = starting_order(translation.operators, translation.recorder.owners, order)
    interpreter = Interpreter(translation, groups, starting)
    interpreter.reset(seed)
    rows = np.empty((steps, interpreter.head.width))
    for step in range(1, steps + 1):
        interpreter.set_clock(step)
        rows[step - 1] = np.frombuffer(interpreter.head.run(step * dt))
    times, start = dt * np.arange(1, steps + 1), 0
    for crossing in groups.head.sent:
        values = np.column_stack([times, rows[:, start : start + crossing.signal.size]])
        start += crossing.signal.size
        del spec.nodes[crossing.path]
        spec.inputs[crossing.path] = {
            **spec.file(crossing.path, values),
            "description": f"Recorded for {steps * dt:g} s.",
        }


def export(
    network: nengo.Network,
    path: str | os.PathLike[str],
    duration: float = 1.0,
    dt: float = 0.001,
    seed: int | None = None,
) -> None:
    """Writes a YAML spec, with its arrays in an NPZ file beside it.

    Nodes that depend only on time are recorded for `duration` seconds, which becomes the spec's `time`.
    `dt` and `seed` are those of `Simulator`.
    """
    target, steps = Path(path), round(duration / dt)
    if steps < 1:
        raise ValidationError(f"must be at least one step, and not {duration}", attr="duration")
    translation = _translate(network, float(dt))
    spec = translation.spec
    _record_inputs(translation, network, steps, default_seed(network) if seed is None else seed)

    whole = {
        "nefc": 1,
        "name": network.label or target.stem,
        "dt": float(dt),
        "time": float(duration),
        **spec.sections(),
    }
    paths = translation.objects.paths
    groups = [
        [paths[member] for member in inner.ea_ensembles]
        for inner in (network, *network.all_networks)
        if isinstance(inner, nengo.networks.EnsembleArray)
    ]
    store(*merge_arrays(whole, spec.arrays, groups), target)
