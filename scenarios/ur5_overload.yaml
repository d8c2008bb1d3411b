description: A UR5 lifts a load; too heavy a one leaves the IK error alone and shows only in physics
robot: ur5
trajectory: {path: line, by: [0.1, 0.2, 0.15], duration: 1, hold: 0.5}
sim: {payload: 5}
variants:
  5 kg: {}
  27 kg: {sim.payload: 27}
