description: Links that are 0.5% too long; measuring the joints cannot show that, and measuring the tool removes it
robot: ur5
trajectory: {by: [0.1, 0.2, 0], duration: 1.5, hold: 1}
ik: {scheme: inverse, gain: 15, dt: 2 ms}
sim: {length_error: 0.005, bandwidth: 10 Hz, feedback: tool, sensors: {delay: 4 ms, noise: 2e-5}}
variants:
  tool feedback: {}
  joint feedback: {sim.feedback: joints}
  no feedback: {sim.feedback: none, sim.sensors: null}
