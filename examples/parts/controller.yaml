description: Holds a pendulum at an angle. It cancels gravity, and adds a spring and a damper.
params: { gravity: 5, goal: 0.6 }
ensembles:
  state:
    neurons: 400
    dimensions: 2
    radius: [1, 2]
    origins:
      torque: { function: gravity*sin(x0) + 12*(goal - x0) - 6*x1 }
aliases: { input: state, output: state.torque }
