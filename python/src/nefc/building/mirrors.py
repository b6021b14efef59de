"""`model.sig` and `model.params` for compiled objects. Their entries are made only when something asks for them."""

from collections.abc import Callable, Container, Iterator, Mapping, MutableMapping

import nengo
import numpy as np
from nengo.builder import Model, Signal
from nengo.connection import LearningRule
from nengo.ensemble import Neurons

from nefc.building.drawing import DrawnEnsemble
from nefc.building.hosting import is_neural, owner_of
from nefc.building.neurons import base_of
from nefc.building.rules import rules_of
from nefc.errors import Rehost

Maker = Callable[[], object]


class Deferred:
    """A value that is worked out when it is first read."""

    def __init__(self, make: Maker) -> None:
        self.make = make


class LazyMapping(MutableMapping[object, object]):
    """A dictionary some of whose values are `Deferred`."""

    def __init__(self, values: Mapping[object, object] | None = None) -> None:
        self._values = dict(values or {})
        # It is asked first about each assignment, and says whether it has dealt with it.
        self.intercept: Callable[[object, object], bool] | None = None

    def __getitem__(self, key: object) -> object:
        value = self._values[key]
        if isinstance(value, Deferred):
            value = self._values[key] = value.make()
        return value

    def __setitem__(self, key: object, value: object) -> None:
        if self.intercept is None or not self.intercept(key, value):
            self._values[key] = value

    def __delitem__(self, key: object) -> None:
        del self._values[key]

    def __contains__(self, key: object) -> bool:
        return key in self._values

    def __iter__(self) -> Iterator[object]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return repr(dict(self))

    def __reduce__(self) -> tuple[object, ...]:
        return dict, (), None, None, iter(self.items())


class OwnSignals(LazyMapping):
    """A compiled object's signals. A builder that replaces one needs the object in Python."""

    def __init__(self, owner: object, makers: Mapping[str, Maker]) -> None:
        super().__init__({key: Deferred(make) for key, make in makers.items()})
        self._owner = owner
        self._fixed = set(makers)

    def __setitem__(self, key: object, value: object) -> None:
        if key in self._fixed and value is not self[key]:
            raise Rehost({owner_of(self._owner): f"a builder that replaces its signal {key!r}"})
        super().__setitem__(key, value)


class Mirrors(dict[object, MutableMapping[object, object]]):
    """Takes the place of `model.sig`. A mirror is a Signal that stands for a value in the compiled model."""

    def __init__(
        self, model: Model, ensembles: Mapping[nengo.Ensemble, DrawnEnsemble], learned_encoders: Container[object]
    ) -> None:
        super().__init__(model.sig)
        self._model = model
        self._ensembles = ensembles
        self._learned_encoders = learned_encoders
        self.built: set[object] = set()
        # Each compiled node's output as it was at the build, which is None unless it is a constant.
        self.constants: dict[nengo.Node, object] = {}
        self.is_complete = False
        # Each mirror's object, and its key there.
        self.places: dict[Signal, tuple[nengo.base.NengoObject, str]] = {}

    def __contains__(self, obj: object) -> bool:
        return super().__contains__(obj) or owner_of(obj) in self.built

    def __missing__(self, obj: object) -> MutableMapping[object, object]:
        signals = self[obj] = OwnSignals(obj, self._makers(obj)) if owner_of(obj) in self.built else {}
        return signals

    def __reduce__(self) -> tuple[object, ...]:
        return dict, ()

    def _mirror(self, obj: object, key: str, first: Maker, readonly: bool = False) -> Maker:
        def make() -> Signal | None:
            value = first()
            if value is None:
                return None
            signal = Signal(value, name=f"{obj}.{key}", readonly=readonly)
            self.places[signal] = (obj, key)
            return signal

        return make

    def _zeros(self, obj: object, key: str, size: int) -> Maker:
        return self._mirror(obj, key, lambda: np.zeros(size, dtype=nengo.rc.float_dtype))

    def _same(self, obj: object, key: str) -> Maker:
        return lambda: self[obj][key]

    def _once_complete(self, obj: object, key: str, make: Maker) -> Maker:
        """For a signal that a script may ask for, but that no operator in Python can share."""

        def checked() -> object:
            if not self.is_complete:
                raise Rehost({owner_of(obj): f"a builder that uses its signal {key!r}"})
            return make()

        return checked

    def _makers(self, obj: object) -> dict[str, Maker]:
        params = self._model.params
        if isinstance(obj, nengo.Ensemble):
            is_fixed = obj not in self._learned_encoders
            encoders = self._mirror(obj, "encoders", lambda: params[obj].scaled_encoders, readonly=is_fixed)
            value = self._zeros(obj, "in", obj.dimensions)
            return {"in": value, "encoders": encoders, "out": self._same(obj.neurons, "out")}
        if isinstance(obj, Neurons):
            return self._of_neurons(obj)
        if isinstance(obj, nengo.Node):
            if (first := self.constants[obj]) is not None:
                return {"in": lambda: None, "out": self._mirror(obj, "out", lambda: np.array(first, dtype=float))}
            value = self._zeros(obj, "out", obj.size_in) if obj.size_in > 0 else lambda: None
            return {"in": self._same(obj, "out"), "out": value}
        if isinstance(obj, nengo.Connection):
            post = obj.post_obj.neurons if obj.solver.weights else obj.post_obj
            is_fixed = all(rule.modifies == "encoders" for rule in rules_of(obj))
            weights = self._mirror(obj, "weights", lambda: params[obj].weights, readonly=is_fixed)
            weighted = self._zeros(obj, "weighted", post.size_in if obj.solver.weights else obj.size_out)
            return {
                "in": self._same(obj.pre_obj, "out"),
                "out": self._same(post, "in"),
                "weights": self._once_complete(obj, "weights", weights),
                "weighted": self._once_complete(obj, "weighted", weighted),
            }
        if isinstance(obj, LearningRule):
            inner = {key: self._once_complete(obj, key, self._zeros(obj, key, 0)) for key in obj.probeable}
            taken = {"in": self._zeros(obj, "in", obj.size_in), "error": self._same(obj, "in")}
            return inner | taken if obj.size_in > 0 else inner
        return {"in": self._once_complete(obj, "in", self._zeros(obj, "in", getattr(obj, "size_in", 0)))}

    def _of_neurons(self, neurons: Neurons) -> dict[str, Maker]:
        ensemble = neurons.ensemble
        if not is_neural(ensemble):
            return {"in": self._same(ensemble, "in"), "out": self._same(ensemble, "in")}
        drawn = self._ensembles[ensemble]
        is_composite = base_of(ensemble.neuron_type) is not ensemble.neuron_type
        keys = ["in", "out", "rate_out"] if is_composite else ["in", "out"]
        makers = {key: self._zeros(neurons, key, ensemble.n_neurons) for key in keys}
        makers["bias"] = self._mirror(neurons, "bias", lambda: self._model.params[ensemble].bias, readonly=True)
        for key, first in drawn.states.items():
            if isinstance(first, np.ndarray):
                makers[key] = self._mirror(neurons, key, first.copy)
        return makers
