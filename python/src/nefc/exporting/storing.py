"""Writes a spec as YAML, with its arrays in an NPZ file beside it."""

import hashlib
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import yaml

from nefc.spec import Array, Entry, Names

# nefc reads an NPZ file of up to this size. Each array takes less than `_HEADER_BYTES` more than its values.
MOST_BYTES = 2**30
_HEADER_BYTES = 1024


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True


def _represent_map(dumper: _Dumper, entry: Entry) -> yaml.MappingNode:
    """Connections, probes, and maps that hold only plain values or one array are written in braces."""
    node = dumper.represent_dict(entry)
    is_link = any(isinstance(entry.get(key), str) for key in ("pre", "target"))
    is_array = list(entry) in (["members"], ["table"])
    node.flow_style = node.flow_style or is_link or is_array
    return node


_Dumper.add_representer(dict, _represent_map)


class _Archives:
    """Names each distinct array after its label. Only what one file cannot hold goes to a further one."""

    def __init__(self, stem: str, arrays: Mapping[str, Array]) -> None:
        self.files: dict[str, dict[str, Array]] = {}
        self._stem = stem
        self._arrays = arrays
        self._names = Names()
        self._places: dict[bytes, Entry] = {}
        self._room = 0

    def refer(self, value: object) -> object:
        """The value, in which each `{"file": LABEL}` names a file and an array instead."""
        if isinstance(value, list):
            return [self.refer(item) for item in value]
        if not isinstance(value, dict):
            return value
        referring = {key: self.refer(item) for key, item in value.items()}
        label = value.get("file")
        if not isinstance(label, str):
            return referring
        del referring["file"]
        return self._place(label) | referring

    def _place(self, label: str) -> Entry:
        # One byte order and one array order, so that the bytes depend only on the values.
        values = np.ascontiguousarray(self._arrays[label], dtype="<f8")
        digest = hashlib.sha256(repr(values.shape).encode() + values.tobytes()).digest()
        if digest not in self._places:
            size = values.nbytes + _HEADER_BYTES
            if size > self._room:
                number = f".{len(self.files) + 1}" if self.files else ""
                self.files[f"{self._stem}{number}.npz"] = {}
                self._room = MOST_BYTES
            self._room -= size
            file = next(reversed(self.files))
            name = self._names.add(label.replace(" ", "_"))
            self.files[file][name] = values
            self._places[digest] = {"file": file, "array": name}
        return self._places[digest]


def _write_npz(path: Path, arrays: Mapping[str, Array]) -> None:
    """The bytes depend on nothing but the arrays: not on the time, the system or a version of zlib."""
    with zipfile.ZipFile(path, "w") as archive:
        for name, values in arrays.items():
            member = zipfile.ZipInfo(f"{name}.npy", date_time=(1980, 1, 1, 0, 0, 0))
            member.create_system = 3
            with archive.open(member, "w") as stream:
                np.save(stream, values)


def store(spec: Entry, arrays: Mapping[str, Array], target: Path) -> None:
    """`arrays` has the array for each `{"file": LABEL}` in the spec."""
    archives = _Archives(f"{target.stem}.arrays", arrays)
    whole = archives.refer(spec)
    text = yaml.dump(whole, Dumper=_Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True, width=160)
    target.parent.mkdir(parents=True, exist_ok=True)
    for file, members in archives.files.items():
        _write_npz(target.parent / file, members)
    target.write_text(text, encoding="utf-8", newline="\n")
