"""Ways to use a simulator in which its overheads matter most.

Run with one's name, it takes Nengo and then nefc in one process, and prints their times and results as JSON.
"""

import json
import sys
import time
from functools import partial

import nengo
import numpy as np

import nefc


def control_loop(simulator):
    """One step for each tick of an outside controller."""
    box = {"x": np.zeros(2), "y": np.zeros(2)}
    with nengo.Network(seed=1) as net:
        pool = nengo.Ensemble(1000, 2)
        sink = nengo.Node(lambda t, y: box.update(y=y), size_in=2, size_out=0)
        nengo.Connection(nengo.Node(lambda t: box["x"]), pool)
        learned = nengo.Connection(pool, sink, transform=0, learning_rule_type=nengo.PES())
        nengo.Connection(nengo.Node(lambda t: box["y"] - box["x"]), learned.learning_rule)
    with simulator(net) as sim:
        started = time.perf_counter()
        for k in range(1000):
            box["x"] = np.array([np.sin(k / 200), 0.3])
            sim.step()
        return time.perf_counter() - started, box["y"]


def many_nodes(simulator, listens=False):
    """Twenty nodes of time, and perhaps one that takes input."""
    with nengo.Network(seed=1) as net:
        pool = nengo.Ensemble(200, 1)
        for _ in range(20):
            nengo.Connection(nengo.Node(lambda t: 0.01 * t), pool)
        if listens:
            nengo.Connection(pool, nengo.Node(lambda t, x: None, size_in=1))
    with simulator(net) as sim:
        started = time.perf_counter()
        sim.run(1.0)
        seconds = time.perf_counter() - started
    # A probe would add to Nengo's step, so the result comes from a second run.
    with net:
        probe = nengo.Probe(pool, synapse=0.02)
    with simulator(net) as sim:
        sim.run(1.0)
    return seconds, sim.data[probe]


def many_small_simulators(simulator):
    """A sweep that builds a small model five times."""
    traces = []
    started = time.perf_counter()
    for trial in range(5):
        with nengo.Network(seed=trial) as net:
            pool = nengo.Ensemble(50, 1)
            nengo.Connection(nengo.Node(0.5), pool)
            probe = nengo.Probe(pool, synapse=0.02)
        with simulator(net) as sim:
            sim.run(0.2)
        traces.append(sim.data[probe])
    return time.perf_counter() - started, traces


def function_targets(simulator):
    """The build of twenty ensembles, each with a Python function."""
    with nengo.Network(seed=1) as net:
        out = nengo.Node(size_in=1)
        for _ in range(20):
            pool = nengo.Ensemble(50, 1, n_eval_points=5000)
            nengo.Connection(pool, out, function=lambda x: np.maximum(1 - np.exp(-15 * x), 0))
        probe = nengo.Probe(out, synapse=0.02)
    started = time.perf_counter()
    with simulator(net) as sim:
        seconds = time.perf_counter() - started
        sim.run(0.05)
    return seconds, sim.data[probe]


USES = {
    "control-loop": control_loop,
    "many-nodes": many_nodes,
    "many-nodes-and-listener": partial(many_nodes, listens=True),
    "many-small-simulators": many_small_simulators,
    "function-targets": function_targets,
}


def measure(use, simulator):
    seconds, values = USES[use](partial(simulator, progress_bar=False))
    return {"seconds": seconds, "values": np.ravel(values).tolist()}


if __name__ == "__main__":
    nengo.rc["decoder_cache"]["enabled"] = "False"
    print(json.dumps({"nengo": measure(sys.argv[1], nengo.Simulator), "nefc": measure(sys.argv[1], nefc.Simulator)}))
