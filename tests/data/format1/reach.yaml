# Stored with format 1, like the files beside it. None of them is ever made anew.
robot: planar3
task: [x, y]
trajectory: {by: [-2 cm, 1 cm, 0], duration: 0.2}
ik: {scheme: damped, gain: 20, dt: 10 ms}
variants:
  second order: {ik: {scheme: second_order, dt: 10 ms}}
