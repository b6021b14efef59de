"""Draws what Nengo's builder would, with Nengo's own distributions and in its order, but with no signals or operators."""

from collections.abc import Callable
from dataclasses import dataclass

import nengo
import numpy as np
from nengo.builder.ensemble import BuiltEnsemble, gen_eval_points, get_gain_bias
from nengo.dists import get_samples
from nengo.exceptions import BuildError
from nengo.utils.numpy import norm
from numpy.typing import ArrayLike, DTypeLike

from nefc.building.neurons import base_of
from nefc.spec import Array


class Generator(np.random.RandomState):
    """Gives the same numbers as a RandomState. One serves a whole build, since making one costs 15 times seeding it."""

    def seeded(self, seed: int) -> "Generator":
        self.seed(seed)
        return self

    def shuffle(self, x: ArrayLike) -> None:
        # A RandomState swaps a table's rows one by one, slowly. The swaps depend only on how many rows there are.
        if type(x) is np.ndarray and x.ndim == 2:
            order = np.arange(len(x))
            super().shuffle(order)
            x[...] = x.take(order, axis=0)
        else:
            super().shuffle(x)


@dataclass
class DrawnEnsemble:
    built: BuiltEnsemble
    # The first value of each state, by Nengo's name for it.
    states: dict[str, Array]


def draw_ensemble(ensemble: nengo.Ensemble, seed: int, generator: Generator, dtype: DTypeLike) -> DrawnEnsemble:
    neurons, count = ensemble.neuron_type, ensemble.n_neurons
    rng = generator.seeded(seed)
    points = gen_eval_points(ensemble, ensemble.eval_points, rng=rng, dtype=dtype)
    if isinstance(neurons, nengo.Direct):
        unit = np.identity(ensemble.dimensions, dtype=dtype)
        gain, bias, rates, intercepts = get_gain_bias(ensemble, rng, dtype=dtype)
        return DrawnEnsemble(BuiltEnsemble(points, unit, intercepts, rates, unit, gain, bias), {})

    encoders = np.array(get_samples(ensemble.encoders, count, ensemble.dimensions, rng=rng), dtype=dtype, ndmin=2)
    if ensemble.normalize_encoders:
        encoders /= norm(encoders, axis=1, keepdims=True)
    if np.isnan(encoders).any():
        raise BuildError(
            f"{ensemble} has zero-length encoders, which cannot be normalised; set normalize_encoders=False to keep them"
        )
    gain, bias, rates, intercepts = get_gain_bias(ensemble, rng, dtype=dtype)
    scaled = encoders * (gain / ensemble.radius)[:, None]
    states: dict[str, Array] = {}
    base = base_of(neurons)
    for kind in [neurons] if base is neurons else [base, neurons]:
        states |= kind.make_state(count, rng=generator.seeded(seed + 1), dtype=dtype)
    return DrawnEnsemble(BuiltEnsemble(points, encoders, intercepts, rates, scaled, gain, bias), states)


def targets_of(conn: nengo.Connection, points: Array) -> Array:
    """Points × outputs. The function is called with each point in turn, as Nengo calls it."""
    function: Callable[[Array], ArrayLike | None] | Array | None = conn.function
    if isinstance(function, np.ndarray):
        return function.reshape(len(points), -1)
    taken = points[:, conn.pre_slice]
    if function is None:
        return taken
    # A ufunc of one argument works element by element, so one call gives the same values.
    if isinstance(function, np.ufunc) and function.nin == function.nout == 1 and function.signature is None:
        return np.asarray(function(taken), dtype=points.dtype)
    targets = np.zeros((len(points), conn.size_mid), dtype=points.dtype)
    for k, point in enumerate(taken):
        value = function(point)
        if value is None:
            raise BuildError(f"cannot solve {conn}: its function returned None at {point}")
        try:
            targets[k] = value
        except ValueError:
            if not isinstance(value, list | tuple):
                raise
            # Its items are arrays, which Nengo joins.
            targets[k] = np.hstack(value)
    return targets
