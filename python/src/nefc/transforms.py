"""Nengo's transforms as a number, a diagonal, a matrix or a list of entries."""

from dataclasses import dataclass

import nengo
import numpy as np
from nengo.builder import Operator
from nengo.transforms import NoTransform, Transform
from numpy.typing import NDArray

from nefc.errors import unsupported
from nefc.spec import Array, Entry, Spec, floats

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Linear:
    """With `rows` and `columns`, each value is one entry."""

    values: Array
    rows: Indices | None = None
    columns: Indices | None = None

    def times(self, matrix: Array) -> Array:
        return floats(self.values @ matrix if self.values.ndim == 2 else self.values.reshape(-1, 1) * matrix)


@dataclass(frozen=True)
class End:
    """The elements `index`, of the `size` that a path has."""

    path: str
    size: int
    index: Indices

    @staticmethod
    def of(path: str, size: int, selection: object = None) -> "End":
        every = np.arange(size)
        return End(path, size, every if selection is None else np.atleast_1d(every[selection]))  # type: ignore[call-overload]

    def pick(self, positions: Indices | None) -> "End":
        return self if positions is None else End(self.path, self.size, self.index[positions])

    def written(self, key: str) -> Entry:
        if np.array_equal(self.index, np.arange(self.size)):
            return {}
        is_run = len(self.index) > 2 and bool(np.all(np.diff(self.index) == 1))
        return {key: f"{self.index[0]}:{self.index[-1] + 1}" if is_run else self.index.tolist()}


def connection_entry(spec: Spec, pre: End, post: End, transform: Linear, weight: float, synapse: object) -> Entry:
    pre, post = pre.pick(transform.columns), post.pick(transform.rows)
    entry: Entry = {"pre": pre.path, "post": post.path, **pre.written("index_pre"), **post.written("index_post")}
    if transform.values.ndim == 0 or transform.values.size == 1:
        weight *= transform.values.item()
    else:
        entry["transform"] = spec.matrix(f"{pre.path} to {post.path}", transform.values)
    if weight != 1:
        entry["weight"] = float(weight)
    return {**entry, "synapse": synapse}


def _entries(values: Array, rows: Indices, columns: Indices) -> Linear:
    if values.size == 0:
        return Linear(np.zeros(1), np.zeros(1, np.intp), np.zeros(1, np.intp))
    return Linear(values, rows, columns)


def _convolution(kernel: Array, operator: Operator) -> Linear:
    """A kernel's tap joins each output to at most one input. Nengo's own operator shows to which, and by how much."""
    signals = {signal: np.zeros(signal.shape) for signal in (operator.W, operator.X, operator.Y)}
    step = operator.make_step(signals, 0.0, None)

    def respond(tap: tuple[int, ...], weights: object, inputs: object) -> Array:
        signals[operator.W][...], signals[operator.Y][...], signals[operator.X][...] = 0, 0, inputs
        signals[operator.W][tap] = weights
        step()
        return signals[operator.Y].copy()

    parts = []
    for tap in np.ndindex(kernel.shape[:-1]):
        sources = np.rint(respond(tap, 1, np.arange(1, operator.X.size + 1))).astype(np.intp)
        rows = np.flatnonzero(sources)
        parts.append((respond(tap, kernel[tap], 1)[rows], rows, sources[rows] - 1))
    return _entries(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def linear_of(transform: Transform, rng: object, operator: Operator) -> Linear:
    """`operator` is the last that Nengo made for the transform."""
    if isinstance(transform, NoTransform):
        return Linear(floats(1))
    if isinstance(transform, nengo.Dense):
        return Linear(floats(transform.sample(rng=rng)))
    if isinstance(transform, nengo.Sparse):
        sample = transform.sample(rng=rng)
        if hasattr(sample, "tocoo"):
            entries = sample.tocoo()
            return _entries(floats(entries.data), entries.row, entries.col)
        rows, columns = sample.indices.T
        return _entries(np.broadcast_to(floats(sample.data), rows.shape), rows, columns)
    if isinstance(transform, nengo.Convolution | nengo.ConvolutionTranspose):
        return _convolution(floats(transform.sample(rng=rng)), operator)
    raise unsupported(f"the transform {type(transform).__name__}", transform)
