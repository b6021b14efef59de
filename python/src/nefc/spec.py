"""A spec as it is being written: its names, its objects and its arrays."""

import re
import unicodedata

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nefc.errors import Rehost

Array = NDArray[np.float64]
Entry = dict[str, object]

MOST_INLINE = 12
NOT_IN_A_NAME = re.compile(r"[^\w -]+")


def floats(values: ArrayLike) -> Array:
    return np.asarray(values, dtype=np.float64)


class Names:
    """Turns labels into names that a spec allows, each once."""

    def __init__(self, *reserved: str) -> None:
        self._counts = dict.fromkeys(reserved, 1)

    def add(self, label: str) -> str:
        stem = NOT_IN_A_NAME.sub("_", unicodedata.normalize("NFKC", label))[:80].strip(" ")
        stem = stem if stem[:1].isalpha() or stem[:1] == "_" else f"_{stem}"
        name = stem
        # Names become those of files, which some systems compare without case.
        while name.lower() in self._counts:
            self._counts[stem.lower()] += 1
            name = f"{stem}_{self._counts[stem.lower()]}"
        self._counts[name.lower()] = 1
        return name


class Spec:
    def __init__(self) -> None:
        self.names = Names()
        self.inputs: dict[str, Entry] = {}
        self.ensembles: dict[str, Entry] = {}
        self.nodes: dict[str, Entry] = {}
        self.connections: list[Entry] = []
        self.probes: dict[str, Entry] = {}
        self.arrays: dict[str, Array] = {}
        # The Nengo object that is being written, and that of each entry so far, by its section and its key there.
        self.owner: object = None
        self.owners: dict[tuple[str, str | int], object] = {}

    def add(self, section: str, name: str, entry: Entry) -> str:
        getattr(self, section)[name] = entry
        self.owners[section, name] = self.owner
        return name

    def connect(self, entry: Entry) -> None:
        self.owners["connections", len(self.connections)] = self.owner
        self.connections.append(entry)

    def owner_at(self, path: str) -> object:
        """The Nengo object behind a key such as `connections.3.synapse`, or None."""
        section, key, *_ = *path.split("."), ""
        return self.owners.get((section, int(key) if key.isdigit() else key))

    def node(self, label: str, dimensions: int) -> str:
        return self.add("nodes", self.names.add(label), {"dimensions": int(dimensions)})

    def finite(self, values: Array) -> Array:
        if b"\0" in np.isfinite(values).tobytes():
            raise Rehost({self.owner: "a value that is not finite"})
        return values

    def file(self, label: str, values: Array) -> Entry:
        key = f"{label} {len(self.arrays)}" if label in self.arrays else label
        self.arrays[key] = self.finite(values)
        return {"file": key}

    def matrix(self, label: str, values: Array) -> object:
        return self.finite(values).tolist() if values.size <= MOST_INLINE else self.file(label, values)

    def per_neuron(self, label: str, values: Array) -> object:
        if values[0] == values[-1] and np.all(values == values[0]):
            return float(self.finite(values)[0])
        return {"values": self.finite(values).tolist()} if values.size <= MOST_INLINE else self.file(label, values)

    def sections(self) -> Entry:
        if not (self.inputs or self.ensembles or self.nodes):
            self.node("nothing", 1)
        keys = ("inputs", "ensembles", "nodes", "connections", "probes")
        return {key: getattr(self, key) for key in keys if getattr(self, key)}
