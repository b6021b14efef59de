"""Nengo's neuron types as nefc's, whose output always has an amplitude of 1."""

import math
from collections.abc import Callable, Iterator

import nengo
import numpy as np
from nengo.neurons import NeuronType

from nefc.spec import Array, Entry

# Each type's name in a spec, and whether it runs in rate mode.
TYPES = {
    nengo.LIF: ("lif", False),
    nengo.LIFRate: ("lif", True),
    nengo.AdaptiveLIF: ("alif", False),
    nengo.AdaptiveLIFRate: ("alif", True),
    nengo.RectifiedLinear: ("relu", True),
    nengo.SpikingRectifiedLinear: ("integrate_and_fire", False),
    nengo.Sigmoid: ("sigmoid", True),
    nengo.Tanh: ("tanh", True),
    nengo.Izhikevich: ("izhikevich", False),
}
SPIKING = {nengo.RegularSpiking: "regular", nengo.StochasticSpiking: "stochastic", nengo.PoissonSpiking: "poisson"}

# The probe attributes that have a state of the same meaning.
STATES = {
    "voltage": "voltage",
    "adaptation": "adaptation",
    "recovery": "recovery",
    "input": "current",
    "rate_out": "rate",
}

NO_FLOOR = -1e30


def _kind(neurons: NeuronType) -> type[NeuronType] | None:
    """A subclass counts only if it behaves as its base does."""
    own: type[NeuronType] = type(neurons)
    known: Iterator[type[NeuronType]] = (
        kind for kind in own.__mro__ if kind in TYPES or kind in SPIKING or kind is nengo.Direct
    )
    return next((kind for kind in known if own.step is kind.step and own.rates is kind.rates), None)


def base_of(neurons: NeuronType) -> NeuronType:
    return neurons.base_type if _kind(neurons) in SPIKING else neurons


def obstacle_in(neurons: NeuronType, dt: float) -> str | None:
    """What keeps nefc from running neurons of this type as Nengo does."""
    if _kind(neurons) is nengo.Direct:
        return None
    base = base_of(neurons)
    if _kind(base) not in TYPES or (base is not neurons and base.spiking):
        return f"the neuron type {type(base).__name__}"
    for own in (neurons, base):
        kind = _kind(own)
        if kind is None or type(own).make_state is not kind.make_state or own.state.keys() != kind.state.keys():
            return f"the states of {type(own).__name__}"
    if base is not neurons and rate_amplitude(neurons) != 1:
        return "an amplitude on a base_type"
    if getattr(base, "tau_n", np.inf) <= dt:
        return "a tau_n of at most dt"
    return None


def rate_amplitude(neurons: NeuronType) -> float:
    """The factor on the rates that Nengo solves with."""
    return float(getattr(base_of(neurons), "amplitude", 1))


def output_amplitude(neurons: NeuronType) -> float:
    """The factor on what the neurons send. A base type's amplitude changes how often they spike, and is not in it."""
    return float(getattr(neurons, "amplitude", 1))


def neuron_entry(
    ensemble: nengo.Ensemble, dt: float, state: Callable[[str], Array], each: Callable[[str, Array], object]
) -> Entry:
    """The keys `neuron` and `mode`. `state` gives first values, and `each` writes a value for each neuron."""
    neurons = ensemble.neuron_type
    base = base_of(neurons)
    name, is_rate = TYPES[_kind(base)]
    neuron: Entry = {"type": name}
    neuron |= {key: float(getattr(base, key)) for key in ("tau_rc", "tau_ref") if hasattr(base, key)}
    if base is not neurons:
        neuron["spiking"], is_rate = SPIKING[_kind(neurons)], False
    if getattr(base, "min_voltage", 0) != 0:
        neuron["min_voltage"] = max(NO_FLOOR, float(base.min_voltage))
    if "voltage" in neurons.state:
        neuron["initial_voltage"] = each("voltage", state("voltage"))
    if name == "alif":
        # Nengo adapts by Euler's method, and nefc exactly. These values make the two steps the same.
        tau = -dt / math.log1p(-dt / base.tau_n)
        increment = base.inc_n * rate_amplitude(neurons) / (base.tau_n if base.spiking else tau)
        neuron |= {
            "tau_n": tau,
            "inc_n": float(increment),
            "initial_adaptation": each("adaptation", state("adaptation")),
        }
    if name == "izhikevich":
        constants = (base.tau_recovery, base.coupling, base.reset_voltage, base.reset_recovery, dt)
        neuron |= dict(zip(("a", "b", "c", "d", "max_step"), map(float, constants), strict=True))
        neuron["recovery_offset"] = each("recovery", state("recovery") - base.coupling * state("voltage"))
    return {"neuron": neuron, **({"mode": "rate"} if is_rate else {})}


def stored_name(neurons: NeuronType, state: str) -> str | None:
    """The name under which nefc keeps one of Nengo's states, if it keeps it in the same form."""
    if isinstance(base_of(neurons), nengo.Izhikevich):
        return None
    return {"voltage": "v" if base_of(neurons) is neurons else "charge", "adaptation": "n"}.get(state)
