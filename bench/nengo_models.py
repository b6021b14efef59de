"""Four Nengo models. Run with one's name and `nefc` or `nengo`, it prints that simulator's times as JSON."""

import json
import sys
import time

import nengo
import nengo_spa as spa
import numpy as np
from cognition import cognition

import nefc

SECONDS = 2


def basal_ganglia():
    with nengo.Network(seed=1) as net:
        utilities = nengo.Node(lambda t: np.roll([0.8, 0.4, 0.3, 0.2, 0.1], int(t / 0.4)))
        selection, thalamus = nengo.networks.BasalGanglia(5), nengo.networks.Thalamus(5)
        nengo.Connection(utilities, selection.input, synapse=None)
        nengo.Connection(selection.output, thalamus.input)
        return net, nengo.Probe(thalamus.output, synapse=0.03)


def convolution(dimensions=32):
    a, b = nengo.dists.UniformHypersphere(surface=True).sample(2, dimensions, np.random.RandomState(1))
    with nengo.Network(seed=1) as net:
        binding = nengo.networks.CircularConvolution(200, dimensions)
        nengo.Connection(nengo.Node(a), binding.input_a)
        nengo.Connection(nengo.Node(lambda t: b * np.cos(3 * t)), binding.input_b)
        return net, nengo.Probe(binding.output, synapse=0.03)


def questions(dimensions=32):
    vocab = spa.Vocabulary(dimensions, pointer_gen=np.random.RandomState(1))
    vocab.populate("RED; BLUE; CIRCLE; SQUARE")

    def shown(*names):
        return spa.Transcode(lambda t: names[int(t / 0.25)] if t < 0.5 else "0", output_vocab=vocab)

    with spa.Network(seed=1) as net:
        colour, shape = shown("RED", "BLUE"), shown("CIRCLE", "SQUARE")
        cue = spa.Transcode(
            lambda t: "0" if t < 0.5 else ["CIRCLE", "RED", "SQUARE", "BLUE"][int(4 * t) % 4], output_vocab=vocab
        )
        memory, answer = spa.State(vocab, feedback=1), spa.State(vocab)
        colour * shape >> memory
        memory * ~cue >> answer
        return net, nengo.Probe(answer.output, synapse=0.03)


def large_model():
    net = cognition()
    return net, net.probe


MODELS = {"basal-ganglia": basal_ganglia, "convolution": convolution, "questions": questions, "cognition": large_model}
SIMULATORS = {"nefc": nefc.Simulator, "nengo": nengo.Simulator}


def measure(model, simulator):
    nengo.rc["decoder_cache"]["enabled"] = "False"
    network, probe = MODELS[model]()
    started = time.perf_counter()
    with SIMULATORS[simulator](network, progress_bar=False) as sim:
        built = time.perf_counter()
        sim.run(SECONDS)
        times = {"compile_seconds": built - started, "run_seconds": time.perf_counter() - built}
    return {"neurons": network.n_neurons, **times, "trace": sim.data[probe].ravel().tolist()}


if __name__ == "__main__":
    print(json.dumps(measure(*sys.argv[1:])))
