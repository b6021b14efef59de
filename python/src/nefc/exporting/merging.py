"""Turns the like members of each Nengo array into one ensemble with a `length`."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import cast

import numpy as np

from nefc.exporting.labelled import Labelled
from nefc.exporting.rewiring import PLAIN_KEYS, Member, Rewiring, object_of
from nefc.spec import Array, Entry, Names

# The keys, of an ensemble or of what it holds, in which members may differ.
PER_NEURON = {"gain", "bias", "initial_voltage", "initial_adaptation", "recovery_offset"}
MATRICES = {"encoders", "eval_points", "table", "decoders"}

# These draw their spikes from the ensemble's seed, and an array has only one.
RANDOM_SPIKING = ("poisson", "stochastic")


def _section(spec: Entry, key: str) -> dict[str, Entry]:
    return cast(dict[str, Entry], spec.get(key, {}))


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)


def _form(value: object, numbers: Labelled, key: str = "") -> object:
    """Equal for ensembles that can be members of one."""
    if key == "seed" or key in PER_NEURON:
        return None
    if key in MATRICES:
        return numbers.read(value).shape
    if isinstance(value, dict):
        return tuple((inner, _form(item, numbers, inner)) for inner, item in value.items())
    return repr(value)


def _joined(values: Sequence[object], numbers: Labelled, label: str, key: str = "") -> object:
    """One value that stands for those of all the members."""
    first = values[0]
    if key == "seed" or all(value == first for value in values):
        return first
    if key in MATRICES:
        return numbers.write(label, np.stack([numbers.read(value) for value in values]))
    if key in PER_NEURON:
        rows = np.broadcast_arrays(*(np.atleast_1d(numbers.read(value)) for value in values))
        return {"members": numbers.write(label, np.stack(rows))}
    entries = cast(Sequence[Entry], values)
    return {
        inner: _joined(
            [entry[inner] for entry in entries],
            numbers,
            label if inner in ("neuron", "origins", "function") else f"{label} {inner}",
            inner,
        )
        for inner in entries[0]
    }


class _InstantPaths:
    """The connections with no synapse. A path of them between two members would be a cycle of their array."""

    def __init__(self, connections: Iterable[Entry]) -> None:
        self._next: dict[str, set[str]] = defaultdict(set)
        self._together: dict[str, Sequence[str]] = {}
        for connection in connections:
            if connection.get("synapse") in (0, "none", {"delay": 0}):
                self._next[object_of(connection["pre"])].add(object_of(connection["post"]))

    def join(self, names: Sequence[str]) -> bool:
        """Makes them one object, unless that would close a cycle."""
        members = set(names)
        seen: set[str] = set()
        waiting = list(names)
        while waiting:
            for reached in self._next.get(waiting.pop(), ()):
                if reached in members:
                    return False
                if reached not in seen:
                    whole = self._together.get(reached, [reached])
                    seen.update(whole)
                    waiting += whole
        self._together |= dict.fromkeys(names, names)
        return True


def _mergeable(spec: Entry, numbers: Labelled, groups: Iterable[Sequence[str]]) -> Iterator[list[str]]:
    ensembles = _section(spec, "ensembles")
    connections = cast(list[Entry], spec.get("connections", []))
    # A connection that learns has matrices of its own, in the shape of the ensembles at its ends.
    apart = {object_of(text) for entry in connections if entry.keys() - PLAIN_KEYS for text in _texts(entry)}
    apart |= {name for name, entry in ensembles.items() if any(text in RANDOM_SPIKING for text in _texts(entry))}
    paths = _InstantPaths(connections)
    for group in groups:
        alike: dict[object, list[str]] = defaultdict(list)
        for name in group:
            if name in ensembles and name not in apart:
                alike[_form(ensembles[name], numbers)].append(name)
                apart.add(name)
        yield from (names for names in alike.values() if len(names) > 1 and paths.join(names))


def _stem(names: Sequence[str]) -> str:
    """Nengo labels the members of the array `a` as `a_0`, `a_1` and so on, and their names are then `a_a_0`, ...."""
    stem = re.sub(r"_\d*$", "", os.path.commonprefix(list(names)))
    return re.sub(r"(^|_)(.+)_\2$", r"\1\2", stem) or "array"


def merge_arrays(
    spec: Entry, arrays: Mapping[str, Array], groups: Iterable[Sequence[str]]
) -> tuple[Entry, dict[str, Array]]:
    """A spec that gives the same trace, and its arrays.

    `arrays` has the array for each `{"file": LABEL}` in the spec. A group has the names of one array's members.
    """
    numbers = Labelled(arrays)
    ensembles = _section(spec, "ensembles")
    connections = cast(list[Entry], spec.get("connections", []))
    taken = [name for key in ("inputs", "ensembles", "nodes") for name in _section(spec, key)]
    taken += [str(connection["name"]) for connection in connections if "name" in connection]
    unused = Names(*(name.lower() for name in taken))

    members: dict[str, Member] = {}
    merged: dict[str, Entry] = {}
    for names in _mergeable(spec, numbers, groups):
        array = unused.add(_stem(names))
        merged[array] = {"length": len(names), **cast(Entry, _joined([ensembles[n] for n in names], numbers, array))}
        members |= {name: Member(array, k, len(names), ensembles[name]) for k, name in enumerate(names)}

    rewiring = Rewiring(members, _section(spec, "nodes"), numbers)
    order = (members[name].array if name in members else name for name in ensembles)
    sections: Entry = {
        "ensembles": {name: merged.get(name) or ensembles[name] for name in order},
        "connections": rewiring.connections(connections),
        "probes": {name: rewiring.probe(probe) for name, probe in _section(spec, "probes").items()},
    }
    return {key: sections.get(key, value) for key, value in spec.items()}, numbers.arrays
