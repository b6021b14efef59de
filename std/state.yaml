description: >-
  Represents a vector of about unit length, such as a vocabulary's, in an array of ensembles. With a feedback of 1 it is a
  memory, which adds up what it receives.
params:
  D: 16 # dimensions
  feedback: 0 # the share of its value that it feeds back: 1 holds it, and less lets it fade
  subdimensions: 1 # the most dimensions of one member; with 1, the error and the drift are least
  N: 50 # neurons for each dimension
  tau: 0.1 # the synapse of the feedback
  radius: 1 # the length of the vector
  output_length: radius*(1 + abs(feedback)) # the length that it has room for, which rules that read it allow for too
  members: ceil(D/subdimensions)
  each: ceil(D/members) # the last member's spare dimensions stay at 0
defaults:
  inherit: implementation
  connection: { synapse: none }
nodes:
  input: { dimensions: D }
  output: { dimensions: D }
ensembles:
  # Of a random unit vector, d elements have a length of about sqrt(d/D), give or take 0.7/sqrt(D).
  state:
    neurons: N*each
    dimensions: each
    length: members
    radius: output_length*min(1, (sqrt(each) + 2.5)/sqrt(D))
    # Sums and bindings are often longer than 1, and a memory fills until its neurons saturate.
    # Up to 12 dimensions, an element beyond the radius means that the whole vector is too long.
    headroom: "D > 12 ? 3 : 1 + 2*min(1, abs(feedback))"
connections:
  - { pre: input, post: state, index_post: "0:D" }
  - { pre: state, post: state, weight: feedback, synapse: tau }
  - { pre: state, post: output, index_pre: "0:D" }
