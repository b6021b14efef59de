"""Neurons at the edge of what 32 bits hold. Expected values follow from the definitions of their rates."""

import nengo
import numpy as np
import pytest

import nefc


def test_a_poisson_count_has_no_cap():
    with nengo.Network(seed=1) as net:
        kind = nengo.PoissonSpiking(nengo.RectifiedLinear(), amplitude=0.01)
        probe = nengo.Probe(nengo.Ensemble(20, 1, neuron_type=kind, gain=[1] * 20, bias=[50000] * 20).neurons)
    with nefc.Simulator(net, strict=True) as sim:
        sim.run(0.5)
    # The standard error is 0.7.
    assert sim.data[probe].mean() == pytest.approx(500, abs=3)


def test_slow_neurons_fire_and_are_decoded():
    with nengo.Network(seed=1) as net:
        slow = nengo.Ensemble(100, 1, max_rates=[3] * 100, neuron_type=nengo.LIFRate())
        nengo.Connection(nengo.Node(0.5), slow, synapse=None)
        probe = nengo.Probe(slow)
    with nefc.Simulator(net, strict=True) as sim, nengo.Simulator(net, progress_bar=False) as nengo_sim:
        sim.run(0.002)
        nengo_sim.run(0.002)
    np.testing.assert_allclose(sim.data[probe], nengo_sim.data[probe], rtol=1e-4)
