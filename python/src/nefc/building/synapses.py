"""Nengo's synapses as sums of nefc's."""

import nengo
import numpy as np
from nengo.utils.filter_design import cont2discrete, tf2ss

from nefc.spec import Array, Entry, floats

# Filters side by side, each with its weight. 0 stands for no filter.
Taps = list[tuple[float, object]]
UNFILTERED: Taps = [(1.0, 0)]
# A subclass that overrides none of these behaves as its base does.
BEHAVIOUR = ("make_step", "make_state", "_get_ss", "_get_coefficients")


def is_translatable(own: type, in_rule: bool) -> bool:
    """A rule's filter must be a single one, which a Triangle is not."""
    return any(
        issubclass(own, kind) and all(getattr(own, name, None) is getattr(kind, name, None) for name in BEHAVIOUR)
        for kind in ([nengo.LinearFilter] if in_rule else [nengo.LinearFilter, nengo.Triangle])
    )


def _tau_of(synapse: nengo.LinearFilter) -> float | None:
    """The time constant of a Lowpass or an Alpha, unless a subclass has given it other coefficients."""
    if not isinstance(synapse, nengo.Lowpass | nengo.Alpha):
        return None
    tau = float(synapse.tau)
    den = [tau, 1] if isinstance(synapse, nengo.Lowpass) else [tau**2, 2 * tau, 1]
    return tau if np.array_equal(synapse.num, [1]) and np.array_equal(synapse.den, den) else None


def _discrete(a: Array, b: Array, c: Array) -> Entry:
    return {"A": a.tolist(), "B": b.ravel().tolist(), "C": c.ravel().tolist(), "discrete": True}


def _system(synapse: nengo.LinearFilter, dt: float) -> tuple[Array, Array, Array]:
    """A, B and C, such that a step's output is C · (A z + B u)."""
    a, b, c, d = tf2ss(synapse.num, synapse.den)
    if synapse.analog and a.size > 0:
        a, b, c, d, _ = cont2discrete((a, b, c, d), dt, method=synapse.method)
    order = len(a)
    if order > 0 and not np.any(d):
        return floats(a), floats(b).ravel(), floats(c).ravel()
    # With a passthrough, Nengo's output comes from the state before the step. A further state holds that.
    wider = np.zeros((order + 1, order + 1))
    wider[:order, :order], wider[order, :order] = np.reshape(a, (order, order)), np.ravel(c)
    return wider, np.append(b, d), np.eye(order + 1)[order]


def _finite(synapse: nengo.LinearFilter) -> list[float] | None:
    """The weights that a digital filter with no feedback gives its latest inputs."""
    if synapse.analog or np.any(synapse.den[1:]):
        return None
    _, _, c, d = tf2ss(synapse.num, synapse.den)
    # Without a passthrough, Nengo's output comes from the state after the step.
    weights: list[float] = floats(np.append(d, c) if np.any(d) or np.size(c) == 0 else c).ravel().tolist()
    return weights


def _weighted(weights: list[float]) -> Entry:
    return {"num": weights, "den": [1] + [0] * len(weights), "discrete": True}


def taps_of(synapse: nengo.synapses.Synapse | None, dt: float, ahead: bool = False) -> Taps:
    """What a connection delivers. With `ahead`, what it will deliver in the next step, as probes and rules see it."""
    if synapse is None:
        return UNFILTERED
    if isinstance(synapse, nengo.Triangle):
        impulse = np.eye(1, round(synapse.t / dt) + 1).T
        weights = synapse.filt(impulse, dt=dt).ravel()
        return [(float(weight), {"delay": (k + (not ahead)) * dt}) for k, weight in enumerate(weights)]
    tau = _tau_of(synapse)
    if not ahead and synapse.analog and synapse.method == "zoh" and tau is not None:
        return [(1.0, {"delay": dt} if tau == 0 else tau if isinstance(synapse, nengo.Lowpass) else {"alpha": tau})]
    finite = _finite(synapse)
    if finite is not None and np.count_nonzero(finite) == 1:
        return [(weight, {"delay": (k + (not ahead)) * dt}) for k, weight in enumerate(finite) if weight]
    if finite is not None:
        return [(1.0, _weighted([*finite[1:], 0])), (finite[0], 0)] if ahead else [(1.0, _weighted(finite))]
    a, b, c = _system(synapse, dt)
    return [(1.0, _discrete(a, b, c @ a)), (float(c @ b), 0)] if ahead else [(1.0, _discrete(a, b, c))]


def rule_filter(synapse: nengo.synapses.Synapse | None, dt: float) -> object:
    """A rule's filter, which includes the present step."""
    if synapse is None or _tau_of(synapse) == 0:
        return 0
    finite = _finite(synapse)
    return taps_of(synapse, dt)[0][1] if finite is None else _weighted(finite)
