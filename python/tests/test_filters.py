"""Filters whose coefficients do not suit 32 bits, and long ones."""

import nengo
import numpy as np
import pytest

TAPS = np.hanning(62)[1:-1] / 30
POLES = 2 * np.pi * 200 * np.exp(1j * np.pi * (np.arange(10) + 5.5) / 10)
SLOW = np.poly([0.99, 0.98, 0.97 + 0.02j, 0.97 - 0.02j])
FILTERS = {
    "digital": nengo.LinearFilter(np.array([1, 4, 6, 4, 1]) * SLOW.sum() / 16, SLOW, analog=False),
    "analog": nengo.LinearFilter([np.prod(POLES).real], np.poly(POLES).real),
    "bilinear": nengo.LinearFilter([1], np.poly([-80] * 5) / 80**5, method="bilinear"),
    "delay": nengo.LinearFilter([0.5], [1] + [0] * 50, analog=False),
    "gain": nengo.LinearFilter([3], [2], analog=False),
    "taps": nengo.LinearFilter(TAPS, [1] + [0] * 59, analog=False),
    "late taps": nengo.LinearFilter(TAPS, [2] + [0] * 70, analog=False),
}


@pytest.mark.filterwarnings("error::nefc.FallbackWarning")
@pytest.mark.parametrize("name", FILTERS)
def test_it_is_compiled_in_connections_probes_and_rules(agree, name):
    synapse = FILTERS[name]
    with nengo.Network(seed=1) as net:
        wave = nengo.Node(lambda t: np.cos(20 * t))
        filtered = nengo.Node(size_in=1)
        nengo.Probe(nengo.Connection(wave, filtered, synapse=synapse), "output")
        nengo.Probe(filtered)
        nengo.Probe(wave, synapse=synapse)
        pool = nengo.Ensemble(20, 1, neuron_type=nengo.LIFRate())
        out = nengo.Node(size_in=1)
        learned = nengo.Connection(pool, out, learning_rule_type=nengo.PES(1e-3, pre_synapse=synapse))
        nengo.Connection(wave, pool)
        nengo.Connection(wave, learned.learning_rule)
        nengo.Probe(out)
    agree(net)
