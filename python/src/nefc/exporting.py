"""Writes a Nengo network as a spec."""

import os
from pathlib import Path

import nengo
import numpy as np
from nengo.exceptions import ValidationError

from nefc.building import default_seed
from nefc.errors import UnsupportedError
from nefc.hosted import evaluate_ahead
from nefc.merging import merge_arrays
from nefc.storing import store
from nefc.translation import Translation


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
    translation = Translation(network, dt, target.stem)
    spec, hosted = translation.spec, translation.hosted
    stuck = [f"{part.owner} takes input" for part in hosted if part.needs_input]
    stuck += [
        f"{probe} reads a matrix" for probe, reading in translation.readings.items() if reading.finish is not None
    ]
    if stuck:
        raise UnsupportedError(
            f"cannot export what needs Python: {'; '.join(stuck)}. Remove each, and add its like to the spec"
        )

    translation.starter.start(default_seed(network) if seed is None else seed)
    times = [(k + 1) * dt for k in range(steps)]
    for part, values in zip(hosted, evaluate_ahead(hosted, times), strict=True):
        if part.size_out > 0:
            recorded = spec.file(part.name, np.column_stack([times, values]))
            spec.inputs[part.name] = {**recorded, "description": f"Recorded for {duration:g} s."}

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
    store(*merge_arrays(whole, dict(spec._files.values()), groups), target)
