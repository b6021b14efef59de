"""Gives Nengo errors of the size that 32 bits cause, to show how far they alone move a model."""

import nengo
import numpy as np
from nengo.builder import Builder, Model
from nengo.builder.signal import Signal

import nefc.simulator
from nefc.scripts.wrapping import Method, wrap

# Decoders further than this share from Nengo's own are wrong, and so explain nothing.
LARGEST_DECODER_ERROR = 1e-3


def add_rounding_errors(seed: int) -> None:
    """Each weight, bias and first state moves up or down by its rounding error."""
    rng = np.random.RandomState(seed)
    depth = 0

    def build(method: Method, *arguments: object, **keys: object) -> object:
        nonlocal depth
        depth += 1
        try:
            return method(*arguments, **keys)
        finally:
            depth -= 1

    def make(method: Method, signal: Signal, initial_value: object = None, *rest: object, **keys: object) -> None:
        # The optimizer makes signals too, from those that have their errors already.
        is_new = depth > 0 and keys.get("base") is None
        if is_new and isinstance(initial_value, np.ndarray) and initial_value.dtype == np.float64:
            error = initial_value.astype(np.float32) - initial_value
            initial_value = initial_value + error * rng.choice([-1, 1], initial_value.shape)
        method(signal, initial_value, *rest, **keys)

    wrap(Model, "build", build)
    wrap(Signal, "__init__", make)


def borrow_decoders() -> None:
    """Nengo runs with the decoders that nefc solves from rates in 32 bits."""
    borrowed: dict[nengo.Connection, object] = {}
    build_network = Builder.builders[nengo.Network]
    build_connection = Builder.builders[nengo.Connection]
    is_in_nefc = False

    def network_builder(model: Model, network: nengo.Network, *rest: object, **keys: object) -> object:
        nonlocal is_in_nefc
        if model.toplevel is None and not is_in_nefc:
            state = np.random.get_state()
            is_in_nefc = True
            borrowed.clear()
            # nefc would leave connections with a builder of their own to Nengo.
            Builder.builders[nengo.Connection] = build_connection
            with nefc.simulator.Simulator(network, model.dt, progress_bar=False) as lender:
                decoded = [one for one in network.all_connections if isinstance(one.pre_obj, nengo.Ensemble)]
                borrowed.update({one: getattr(lender.data[one], "weights", None) for one in decoded})
            Builder.builders[nengo.Connection] = connection_builder
            is_in_nefc = False
            np.random.set_state(state)
        return build_network(model, network, *rest, **keys)

    def connection_builder(model: Model, connection: nengo.Connection) -> None:
        build_connection(model, connection)
        weights = borrowed.get(connection)
        signal = model.sig[connection].get("weights")
        if isinstance(weights, np.ndarray) and signal is not None and weights.shape == signal.shape:
            if np.linalg.norm(weights - signal.initial_value) <= LARGEST_DECODER_ERROR * np.linalg.norm(weights):
                signal._initial_value = np.array(weights, np.float64, order="C")

    Builder.builders.update({nengo.Network: network_builder, nengo.Connection: connection_builder})
