description: >-
  Represents a vector of about unit length, such as a vocabulary's, in an array of ensembles. With a feedback of 1 it is a
  memory, which adds up what it receives.
params:
  D: 16 # dimensions
  feedback: 0 # the share of its value that it feeds back: 1 holds it, and less lets it fade
  subdimensions: 16 # the most dimensions of one member
  N: 50 # neurons for each dimension
  tau: 0.1 # the synapse of the feedback
  radius: 1 # the length of the vector
  output_length: radius*(1 + abs(feedback)) # what rules that read it allow for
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
    radius: radius*min(1, (sqrt(each) + 2.5)/sqrt(D))
    # A sum of two vectors is longer than 1, and a memory fills until its neurons saturate.
    headroom: 2 + 2*abs(feedback)
connections:
  - { pre: input, post: state, index_post: "0:D" }
  - { pre: state, post: state, weight: feedback, synapse: tau }
  - { pre: state, post: output, index_pre: "0:D" }
