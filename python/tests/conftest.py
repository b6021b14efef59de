import os
import signal

import nengo
import numpy as np
import pytest

import nefc

# The compiler verifies its IR after every pass.
os.environ["NEFC_VERIFY_IR"] = "1"
# A shell's background jobs start with SIGINT ignored, and the tests of Ctrl-C need it handled.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def both():
    """Runs a network in Nengo and in nefc, and gives the two simulators."""

    def run(network, seconds=0.2, strict=True, **options):
        with nengo.Simulator(network, progress_bar=False, optimize=False) as theirs:
            theirs.run(seconds)
        with nefc.Simulator(network, strict=strict, **options) as ours:
            ours.run(seconds)
        return theirs, ours

    return run


@pytest.fixture
def agree(both):
    """Each probe's RMSE against Nengo is within a share of its size. The default covers 32-bit rounding."""

    def check(network, share=2e-4, seconds=0.2, **options):
        theirs, ours = both(network, seconds, **options)
        assert network.all_probes
        for probe in network.all_probes:
            wanted, got = theirs.data[probe], ours.data[probe]
            assert got.shape == wanted.shape, probe
            assert np.any(wanted), probe
            assert np.sqrt(np.mean((got - wanted) ** 2)) <= share * np.sqrt(np.mean(wanted**2)), probe
        return theirs, ours

    return check
