"""Nengo's transforms as a number, a diagonal, a matrix or a list of entries."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import nengo
import numpy as np
from nengo.builder import Signal
from nengo.builder.transforms import ConvInc, ConvTransposeInc
from nengo.transforms import Transform
from numpy.typing import NDArray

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


ONE = Linear(floats(1))


class End(NamedTuple):
    """The `elements`, of the `size` that a path has."""

    path: str
    size: int
    elements: range | list[int]

    @staticmethod
    def of(path: str, size: int, selection: object = None) -> "End":
        if selection is None or isinstance(selection, slice):
            return End(path, size, range(size) if selection is None else range(size)[selection])
        return End(path, size, np.atleast_1d(np.arange(size)[selection]).tolist())  # type: ignore[call-overload]

    def pick(self, positions: Indices | Sequence[int] | None) -> "End":
        return self if positions is None else End(self.path, self.size, np.take(self.elements, positions).tolist())

    def written(self, key: str) -> Entry:
        elements = self.elements
        run = range(elements[0], elements[0] + len(elements))
        if elements != run and (isinstance(elements, range) or elements != list(run)):
            return {key: list(elements)}
        if len(run) == self.size:
            return {}
        return {key: f"{run.start}:{run.stop}" if len(run) > 2 else list(run)}


def connection_entry(spec: Spec, pre: End, post: End, transform: Linear, weight: float, synapse: object) -> Entry:
    pre, post = pre.pick(transform.columns), post.pick(transform.rows)
    entry: Entry = {"pre": pre.path, "post": post.path, **pre.written("index_pre"), **post.written("index_post")}
    if transform.values.size == 1:
        weight *= (transform.values if transform is ONE else spec.finite(transform.values)).item()
    else:
        entry["transform"] = spec.matrix(f"{pre.path} to {post.path}", transform.values)
    if weight != 1:
        entry["weight"] = float(weight)
    entry["synapse"] = synapse
    return entry


def _entries(values: Array, rows: Indices, columns: Indices) -> Linear:
    if values.size == 0:
        return Linear(np.zeros(1), np.zeros(1, np.intp), np.zeros(1, np.intp))
    return Linear(values, rows, columns)


def _convolution(kernel: Array, transform: Transform) -> Linear:
    """A kernel's tap joins each output to at most one input. Nengo's own operator shows to which, and by how much."""
    kind = ConvTransposeInc if isinstance(transform, nengo.ConvolutionTranspose) else ConvInc
    operator = kind(Signal(kernel), Signal(shape=transform.size_in), Signal(shape=transform.size_out), transform)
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


def linear_of(transform: Transform, sample: Array) -> Linear:
    """`sample` is what the transform has drawn."""
    if isinstance(transform, nengo.Dense):
        return Linear(floats(sample))
    if not isinstance(transform, nengo.Sparse):
        return _convolution(floats(sample), transform)
    if hasattr(sample, "tocoo"):
        entries = sample.tocoo()
        return _entries(floats(entries.data), entries.row, entries.col)
    rows, columns = sample.indices.T  # type: ignore[attr-defined]
    return _entries(np.broadcast_to(floats(sample.data), rows.shape), rows, columns)
