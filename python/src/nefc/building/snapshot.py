"""Tells whether a script has changed a network since it was built. Some later work reads the network again."""

from functools import cache
from operator import attrgetter, is_

import nengo
from nengo.params import ObsoleteParam, Parameter

from nefc.errors import unsupported


@cache
def _getter(kind: type) -> "attrgetter[tuple[object, ...]]":
    names = [name for name in dir(kind) if isinstance(getattr(kind, name, None), Parameter)]
    return attrgetter(
        *(name for name in names if name != "label" and not isinstance(getattr(kind, name), ObsoleteParam))
    )


def _parameters(obj: object) -> tuple[object, ...]:
    kind: type = type(obj)
    return _getter(kind)(obj)


class Snapshot:
    def __init__(self, network: nengo.Network) -> None:
        self._network = network
        self._parameters = {obj: _parameters(obj) for obj in self._objects()}

    def _objects(self) -> list[object]:
        return [obj for obj in self._network.all_objects if not isinstance(obj, nengo.Network)]

    def require_unchanged(self, what: str, only: object = None) -> None:
        objects = self._objects() if only is None else [only]
        for obj in objects if only is not None else {*objects, *self._parameters}:
            is_same = obj in self._parameters and all(map(is_, self._parameters[obj], _parameters(obj)))
            if not is_same or (only is None and len(objects) != len(self._parameters)):
                owner = self._network if is_same else obj
                raise unsupported(f"{what} once the network has changed", owner, "change a copy of the network instead")
