"""A spec as it is being written: its names, its objects and its files of arrays."""

import hashlib
import re
import unicodedata
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Entry = dict[str, object]

MOST_INLINE = 12


def floats(values: ArrayLike) -> Array:
    return np.asarray(values, dtype=np.float64)


class Names:
    """Turns labels into names that a spec allows, each once."""

    def __init__(self, *reserved: str) -> None:
        self._counts = dict.fromkeys(reserved, 1)

    def add(self, label: str) -> str:
        stem = re.sub(r"[^\w -]+", "_", unicodedata.normalize("NFKC", label))[:80].strip(" ")
        stem = stem if stem[:1].isalpha() or stem[:1] == "_" else f"_{stem}"
        name = stem
        # Names become those of files, which some systems compare without case.
        while name.lower() in self._counts:
            self._counts[stem.lower()] += 1
            name = f"{stem}_{self._counts[stem.lower()]}"
        self._counts[name.lower()] = 1
        return name


class Spec:
    def __init__(self, stem: str) -> None:
        self.names = Names()
        self.inputs: dict[str, Entry] = {}
        self.ensembles: dict[str, Entry] = {}
        self.nodes: dict[str, Entry] = {}
        self.connections: list[Entry] = []
        self.probes: dict[str, Entry] = {}
        self._stem = stem
        self._file_names = Names()
        self._files: dict[bytes, tuple[str, Array]] = {}

    def node(self, label: str, dimensions: int) -> str:
        name = self.names.add(label)
        self.nodes[name] = {"dimensions": int(dimensions)}
        return name

    def file(self, label: str, values: Array) -> Entry:
        """Equal arrays share a file."""
        key = hashlib.sha256(repr(values.shape).encode() + values.tobytes()).digest()
        if key not in self._files:
            self._files[key] = (f"{self._stem}.{self._file_names.add(label).replace(' ', '_')}.npy", values)
        return {"file": self._files[key][0]}

    def matrix(self, label: str, values: Array) -> object:
        return values.tolist() if values.size <= MOST_INLINE else self.file(label, values)

    def per_neuron(self, label: str, values: Array) -> object:
        if np.all(values == values[0]):
            return float(values[0])
        return {"values": values.tolist()} if values.size <= MOST_INLINE else self.file(label, values)

    def sections(self) -> Entry:
        if not (self.inputs or self.ensembles or self.nodes):
            self.node("nothing", 1)
        keys = ("inputs", "ensembles", "nodes", "connections", "probes")
        return {key: getattr(self, key) for key in keys if getattr(self, key)}

    def write_arrays(self, folder: Path) -> None:
        for name, values in self._files.values():
            np.save(folder / name, values)
