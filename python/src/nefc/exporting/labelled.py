"""The numbers of a finished spec, which are written out or kept in arrays by label."""

from collections.abc import Mapping

import numpy as np

from nefc.spec import MOST_INLINE, Array, Names


class Labelled:
    def __init__(self, arrays: Mapping[str, Array]) -> None:
        self.arrays = dict(arrays)
        self._labels = Names(*(label.lower() for label in arrays))

    def read(self, written: object) -> Array:
        """A number, a list, `{"values": LIST}` or `{"file": LABEL}`."""
        if isinstance(written, dict):
            written = self.arrays[written["file"]] if "file" in written else written["values"]
        return np.asarray(written, dtype=np.float64)

    def write(self, label: str, values: Array) -> object:
        """Only a file can give three axes."""
        if values.size <= MOST_INLINE and values.ndim < 3:
            return values.tolist()
        label = self._labels.add(label)
        self.arrays[label] = values
        return {"file": label}
