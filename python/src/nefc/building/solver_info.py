"""What `sim.data[conn].solver_info` holds where nefc has solved."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import nengo
import numpy as np
from nengo.builder.ensemble import BuiltEnsemble, get_activities

from nefc.building.drawing import targets_of
from nefc.spec import Array


class SolverInfo(Mapping[str, Array]):
    """The errors of decoders at their points. Few scripts ask, so they are worked out only then."""

    def __init__(
        self, conn: nengo.Connection, built: BuiltEnsemble, points: Array | None, targets: Array | None, decoders: Array
    ) -> None:
        assert points is not None
        self._problem = conn, built, points, targets, decoders

    @cached_property
    def _info(self) -> dict[str, Array]:
        conn, built, points, targets, decoders = self._problem
        wanted = targets_of(conn, points) if targets is None else targets
        errors = get_activities(built, conn.pre_obj, points) @ decoders.T - wanted
        return {"rmses": np.sqrt(np.mean(errors**2, axis=0))}

    def __getitem__(self, key: str) -> Array:
        return self._info[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._info)

    def __len__(self) -> int:
        return len(self._info)

    def __repr__(self) -> str:
        return repr(self._info)
