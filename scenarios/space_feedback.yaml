description: A Jacobian that ignores the spacecraft's reaction leaves a lasting miss, unless the tool is measured
robot: {model: space_iiwa, jacobian: fixed_base}
trajectory: {by: [-0.1, 0.3, 0.2], duration: 2, hold: 0.5}
ik: {gain: 30, dt: 2 ms}
sim: {feedback: tool}
variants:
  tool feedback: {}
  no feedback: {sim.feedback: none}
