# The stiffness, the backlash and the encoders' errors are examples, and not the PUMA's own.
description: Errors that perfect servos leave in a PUMA, from its shoulder's gearbox and from its encoders
robot: puma560
trajectory: {by: [0, 0.2, 0], duration: 1, hold: 0.5}
ik: {scheme: newton, dt: 2 ms}
sim: {drives: real}
variants:
  rigid: {}
  soft gearbox: {robot: {model: puma560, joints: {joint2: {stiffness: 6e4}}}}
  soft, with play: {robot: {model: puma560, joints: {joint2: {stiffness: 6e4, backlash: 0.05 deg}}}}
  encoders' errors: {sim.feedback: joints, sim.sensors: {resolution: 0.0001 deg, offset: 0.01 deg}}
