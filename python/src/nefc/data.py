"""What `sim.data` holds."""

from collections.abc import Iterator, Mapping

import nengo
import numpy as np

from nefc.spec import Array


class Data(Mapping[object, object]):
    """A probe's samples, or what was built for an ensemble or a connection."""

    def __init__(self, built: dict[object, object]) -> None:
        self._built = built
        self._parts: dict[nengo.Probe, list[Array]] = {}

    def append(self, probe: nengo.Probe, samples: Array) -> None:
        self._parts.setdefault(probe, []).append(samples)

    def reset(self) -> None:
        self._parts.clear()

    def __getitem__(self, key: object) -> object:
        built = self._built[key]
        if not isinstance(key, nengo.Probe):
            return built
        parts = self._parts.get(key) or [np.zeros(0)]
        if len(parts) > 1:
            parts[:] = [np.concatenate(parts)]
        parts[0].setflags(write=False)
        return parts[0]

    def __iter__(self) -> Iterator[object]:
        return iter(self._built)

    def __len__(self) -> int:
        return len(self._built)
