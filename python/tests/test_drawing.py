"""nefc draws what Nengo's builder draws, to the bit, and calls functions as it does."""

import nengo
import numpy as np
import pytest
from nengo.dists import ScatteredHypersphere, Uniform

import nefc


@pytest.mark.parametrize("dimensions", [1, 2, 7])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"eval_points": ScatteredHypersphere(min_magnitude=0.3), "radius": 2, "n_eval_points": 101},
        {"gain": Uniform(1, 2), "bias": Uniform(1, 3), "encoders": Uniform(-1, 1), "normalize_encoders": False},
        {"neuron_type": nengo.RegularSpiking(nengo.AdaptiveLIFRate())},
        {"neuron_type": nengo.Direct()},
    ],
)
def test_ensembles_and_transforms(both, dimensions, options):
    with nengo.Network(seed=5) as net:
        a = nengo.Ensemble(30, dimensions, **options)
        out = nengo.Node(size_in=3)
        points = None if a.neuron_type == nengo.Direct() else Uniform(-1, 1)
        conn = nengo.Connection(a, out, transform=Uniform(-1, 1), eval_points=points)
    theirs, ours = both(net, 0.001)
    for wanted, got in zip(theirs.data[a], ours.data[a], strict=True):
        assert np.array_equal(got, wanted)
    assert np.array_equal(ours.data[conn].eval_points, theirs.data[conn].eval_points)
    # The decoders are solved from 32-bit rates.
    wanted = theirs.data[conn].weights
    assert np.allclose(ours.data[conn].weights, wanted, rtol=0, atol=1e-3 * np.abs(wanted).max())


def test_a_function_gets_nengos_arguments_and_the_global_generator_is_left_alike():
    calls = []

    def noted(x):
        calls.append((x.tolist(), x.flags.writeable, np.random.rand()))
        return x[:1], 2 * x[:1]

    with nengo.Network() as net:
        a = nengo.Ensemble(10, 3, n_eval_points=40)
        for part in (a, a[1:], a[[2, 0]]):
            nengo.Connection(part, nengo.Node(size_in=2), function=noted)
    found = []
    for kind in (nengo.Simulator, nefc.Simulator):
        calls.clear()
        np.random.seed(1)
        kind(net, progress_bar=False).close()
        found.append([*calls, np.random.rand()])
    assert found[0] == found[1] and len(found[0]) == 121


def test_an_ensemble_with_no_evaluation_points(agree):
    with nengo.Network(seed=1) as net:
        pool = nengo.Ensemble(20, 2, n_eval_points=0, neuron_type=nengo.LIFRate())
        nengo.Connection(nengo.Node([0.5, 0]), pool)
        nengo.Probe(pool.neurons)
    agree(net)
