description: Scales a value by gain, in neurons.
params: { gain: 1, N: 100 }
ensembles:
  inner:
    neurons: N
    origins: { scaled: { function: gain*x } }
aliases: { input: inner, output: inner.scaled }
