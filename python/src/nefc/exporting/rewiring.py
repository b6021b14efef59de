"""Leads the connections and probes of ensembles to the arrays that those have become members of."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import NDArray

from nefc.exporting.labelled import Labelled
from nefc.spec import MOST_INLINE, Array, Entry

Indices = NDArray[np.intp]

# Connections with only these keys, and the same ends and synapse, add up to one.
PLAIN_KEYS = {"pre", "post", "index_pre", "index_post", "transform", "weight", "synapse"}

# Joining connections may add zeros to a matrix until it has this many entries, or else twice those that were given.
MOST_PADDED = 2**14


def object_of(path: object) -> str:
    return str(path).partition(".")[0]


@dataclass(frozen=True)
class Member:
    array: str
    position: int
    length: int
    ensemble: Entry


@dataclass(frozen=True)
class _Side:
    """The elements `index` of a path, and its `size` where that is known."""

    path: str
    index: Indices
    size: int | None

    def written(self, key: str) -> Entry:
        if self.size is not None and np.array_equal(self.index, np.arange(self.size)):
            return {}
        step = _step(self.index)
        if step is None or len(self.index) < 3:
            return {key: self.index.tolist()}
        return {key: f"{self.index[0]}:{self.index[-1] + 1}" + (f":{step}" if step > 1 else "")}


@dataclass(frozen=True)
class _Link:
    """`values` is a matrix of post by pre, or its diagonal."""

    pre: _Side
    post: _Side
    values: Array


def _step(index: Indices) -> int | None:
    """The step of indices that rise evenly."""
    steps = set(np.diff(index).tolist()) or {1}
    return int(min(steps)) if len(steps) == 1 and min(steps) > 0 else None


def _indices(written: object) -> Indices:
    if isinstance(written, str):
        return np.arange(*map(int, written.split(":")), dtype=np.intp)
    return np.atleast_1d(np.asarray(written, dtype=np.intp))


def _chained(sides: Sequence[_Side]) -> _Side:
    return _Side(sides[0].path, np.concatenate([side.index for side in sides]), sides[0].size)


def _joined(links: Sequence[_Link]) -> Sequence[_Link]:
    """Their sum as one link, unless it would be mostly zeros."""
    if len(links) == 1:
        return links
    pre = _chained([link.pre for link in links])
    post = _chained([link.post for link in links])
    columns = np.unique(pre.index)
    rows = np.unique(post.index)
    fits = len(rows) * len(columns) <= max(MOST_PADDED, 2 * sum(link.values.size for link in links))
    if all(link.values.ndim == 1 for link in links):
        is_short = len(pre.index) <= MOST_INLINE or (_step(pre.index) and _step(post.index))
        if is_short or not fits:
            return [_Link(pre, post, np.concatenate([link.values for link in links]))]
    if not fits:
        return links
    matrix = np.zeros((len(rows), len(columns)))
    for link in links:
        row = np.searchsorted(rows, link.post.index)
        column = np.searchsorted(columns, link.pre.index)
        np.add.at(matrix, (row if link.values.ndim == 1 else row[:, None], column), link.values)
    return [_Link(_Side(pre.path, columns, pre.size), _Side(post.path, rows, post.size), matrix)]


class Rewiring:
    def __init__(self, members: Mapping[str, Member], nodes: Mapping[str, Entry], numbers: Labelled) -> None:
        self._members = members
        self._nodes = nodes
        self._numbers = numbers

    def probe(self, probe: Entry) -> Entry:
        side = self._in_array(probe["target"], probe.get("index"))
        if side is None:
            return probe
        rest = {key: value for key, value in probe.items() if key not in ("target", "index")}
        return {"target": side.path, **side.written("index"), **rest}

    def connections(self, connections: Iterable[Entry]) -> list[Entry]:
        """In the order in which they first appear."""
        bundles: dict[object, tuple[Entry, list[_Link]]] = {}
        for position, connection in enumerate(connections):
            link = self._link(connection)
            if link is None:
                bundles[position] = (connection, [])
            else:
                key = (link.pre.path, link.post.path, repr(connection.get("synapse")))
                bundles.setdefault(key, (connection, []))[1].append(link)
        return [
            entry for first, links in bundles.values() for entry in (self._entries(first, links) if links else [first])
        ]

    def _port_size(self, ensemble: Entry, port: str) -> int:
        origin = cast(dict[str, Entry], ensemble.get("origins", {})).get(port)
        if origin is None:
            return cast(int, ensemble["dimensions" if port in ("", "input") else "neurons"])
        if "decoders" in origin:
            return len(self._numbers.read(origin["decoders"]))
        if "function" in origin:
            table = self._numbers.read(cast(Entry, origin["function"])["table"])
            return table.size // len(table)
        return cast(int, ensemble["dimensions"])

    def _in_array(self, path: object, index: object) -> _Side | None:
        """Where these elements of a member's port are in its array, whose ports have each member's in turn."""
        name, dot, port = str(path).partition(".")
        member = self._members.get(name)
        if member is None:
            return None
        size = self._port_size(member.ensemble, port)
        own = np.arange(size) if index is None else _indices(index)
        return _Side(member.array + dot + port, member.position * size + own, member.length * size)

    def _link(self, connection: Entry) -> _Link | None:
        """A connection that has a member at either end."""
        pre = self._in_array(connection["pre"], connection.get("index_pre"))
        post = self._in_array(connection["post"], connection.get("index_post"))
        known = pre or post
        if known is None:
            return None
        values = self._numbers.read(connection.get("transform", 1)) * self._numbers.read(connection.get("weight", 1))
        if values.ndim < 2:
            values = np.broadcast_to(values, known.index.shape)

        def outside(end: str, size: int) -> _Side:
            path = str(connection[end])
            index = connection.get(f"index_{end}")
            if index is None:
                return _Side(path, np.arange(size), size)
            return _Side(path, _indices(index), cast(int | None, self._nodes.get(path, {}).get("dimensions")))

        return _Link(pre or outside("pre", values.shape[-1]), post or outside("post", values.shape[0]), values)

    def _entries(self, first: Entry, links: Sequence[_Link]) -> Iterator[Entry]:
        for link in _joined(links):
            entry: Entry = {"pre": link.pre.path, "post": link.post.path}
            entry |= link.pre.written("index_pre") | link.post.written("index_post")
            if link.values.ndim == 2 or np.any(link.values != link.values[0]):
                entry["transform"] = self._numbers.write(f"{link.pre.path} to {link.post.path}", link.values)
            elif link.values[0] != 1:
                entry["weight"] = float(link.values[0])
            yield entry | {key: first[key] for key in ("synapse",) if key in first}
