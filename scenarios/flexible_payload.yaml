description: A flexible arm carries a load that its model lacks; gentle feedback from the tip takes out the sag
robot: flexible2
trajectory: {path: line, to: [0.9, 0, 0.15], duration: 2, hold: 3}
ik: {scheme: inverse, gain: 1.5, dt: 4 ms}
sim: {dt: 2 ms, payload: 0.05, feedback: tool}
variants:
  tool feedback: {}
  no feedback: {sim.feedback: none}
