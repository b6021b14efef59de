"""What `sim.data[conn].solver_info` holds where nefc has solved."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from nengo.builder.ensemble import BuiltEnsemble, get_activities
from nengo.neurons import NeuronType

from nefc.building.drawing import targets_of
from nefc.spec import Array


class Problem(NamedTuple):
    """It stands in for the ensemble and for the connection, as they were at the build."""

    built: BuiltEnsemble
    neuron_type: NeuronType
    radius: float
    pre_slice: object
    function: object
    size_mid: int


class SolverInfo(Mapping[str, Array]):
    """The errors of decoders at their points. Few scripts ask, so they are worked out only then."""

    def __init__(self, problem: Problem, points: Array | None, targets: Array | None, decoders: Array) -> None:
        assert points is not None
        # The function may not be picklable, and is needed only if there are no targets.
        self._problem = problem if targets is None else problem._replace(function=None)
        self._arrays = points, targets, decoders

    @cached_property
    def _info(self) -> dict[str, Array]:
        points, targets, decoders = self._arrays
        wanted = targets_of(self._problem, points) if targets is None else targets
        errors = get_activities(self._problem.built, self._problem, points) @ decoders.T - wanted
        return {"rmses": np.sqrt(np.mean(errors**2, axis=0))}

    def __getitem__(self, key: str) -> Array:
        return self._info[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._info)

    def __len__(self) -> int:
        return len(self._info)

    def __repr__(self) -> str:
        return repr(self._info)
