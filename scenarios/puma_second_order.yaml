# The experiment of "A computational technique for solving robot end-effector trajectories into joint
# trajectories". The paper does not give the line's direction: +y is the one along an axis that stays inside
# the limits and clear of singularities. It gives no gain for the first-order laws either.
description: The second-order paper's experiment on three joints of a PUMA 560, with its five laws
robot: {model: puma560, lock: {joint4: 0, joint5: 0, joint6: 0}}
start: [0, 0, 0]
task: position
trajectory: {path: line, by: [0, 0.5, 0], duration: 0.5, profile: sinusoidal, hold: 1.0}
ik: {scheme: second_order, kp: 100, kd: 20, dt: 2 ms}
sim: {control: position}
variants:
  second order: {}
  transpose: {ik: {scheme: transpose, gain: 100, dt: 2 ms}}
  inverse: {ik: {scheme: inverse, gain: 100, dt: 2 ms}}
  second-order regulator: {ik.scheme: second_order_regulator}
  second-order transpose: {ik.scheme: second_order_transpose}
