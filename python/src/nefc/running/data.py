"""What `sim.data` holds."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, MutableMapping, MutableSequence
from typing import overload

import nengo
import numpy as np
from numpy.typing import ArrayLike

from nefc.spec import Array


class Samples(MutableSequence[Array]):
    """A probe's samples in one growing array. Nengo keeps a list here, and scripts empty it, so this acts as one.

    `sync` brings in the samples that are still on their way.
    """

    def __init__(self, sync: Callable[[], None] = lambda: None) -> None:
        self.sync = sync
        self._room = np.zeros(0)
        self._length = 0
        self._lock = threading.Lock()

    def add(self, rows: Array) -> None:
        with self._lock:
            end = self._length + len(rows)
            if end > len(self._room):
                # A sparse matrix in Python is sampled as an object.
                kind = object if rows.dtype == object else nengo.rc.float_dtype
                room = np.empty((max(end, 2 * self._length), *rows.shape[1:]), dtype=kind)
                if self._length > 0:
                    room[: self._length] = self._room[: self._length]
                self._room = room
            if end > self._length:
                self._room[self._length : end] = rows
            self._length = end

    def drop(self, count: int) -> None:
        """Takes back the last samples."""
        self._length = max(0, self._length - count)

    def array(self) -> Array:
        self.sync()
        with self._lock:
            view = self._room[: self._length] if self._length > 0 else np.zeros(0)
        view.setflags(write=False)
        return view

    def replace(self, rows: ArrayLike) -> None:
        """Arrays that were handed out keep their values."""
        self.sync()
        room = np.array(rows)
        with self._lock:
            self._room = room
            self._length = len(room)

    def __array__(self, dtype: np.dtype[np.generic] | None = None, copy: bool | None = None) -> Array:
        return np.array(self.array(), dtype=dtype)

    def __len__(self) -> int:
        return len(self.array())

    @overload
    def __getitem__(self, index: int) -> Array: ...
    @overload
    def __getitem__(self, index: slice) -> list[Array]: ...
    def __getitem__(self, index: int | slice) -> Array | list[Array]:
        return list(self.array()[index]) if isinstance(index, slice) else np.asarray(self.array()[index])

    def __setitem__(self, index: int | slice, value: Array | Iterable[Array]) -> None:
        rows = self[:]
        rows[index] = value  # type: ignore[index,assignment]
        self.replace(rows)

    def __delitem__(self, index: int | slice) -> None:
        self.replace(np.delete(self.array(), index, axis=0))

    def insert(self, index: int, value: Array) -> None:
        self[index:index] = [value]

    def clear(self) -> None:
        self.replace([])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, list | Samples) and np.array_equal(self.array(), np.asarray(other))

    def __repr__(self) -> str:
        return repr(self[:])

    def __reduce__(self) -> tuple[object, ...]:
        return list, (self[:],)


class Data(Mapping[object, object]):
    """A probe's samples, or what was built for an ensemble or a connection. `raw` is `model.params`."""

    def __init__(self, raw: MutableMapping[object, object]) -> None:
        self.raw = raw

    def __getitem__(self, key: object) -> object:
        value = self.raw[key]
        if isinstance(value, list):
            rows, value = value, Samples()
            value.replace(rows)
        return value.array() if isinstance(value, Samples) else value

    def reset(self) -> None:
        """Nengo drops its cached arrays here, and this keeps none."""

    def __iter__(self) -> Iterator[object]:
        return iter(self.raw)

    def __len__(self) -> int:
        return len(self.raw)

    def __repr__(self) -> str:
        return repr(self.raw)
