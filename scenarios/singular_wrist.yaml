description: A pass close to the wrist singularity, with constant and variable damping and the wrist weighting
robot: anthropomorphic
start: [0, 60 deg, -180 deg, 2 deg, -15 deg, 0]
trajectory: {rotate: {axis: [0, 1, 0], angle: -30 deg}, duration: 1, hold: 0.5}
ik: {scheme: damped, gain: 10, dt: 2 ms}
variants:
  inverse: {ik.scheme: inverse}
  constant damping: {ik.variable: false}
  variable damping: {}
  wrist weighting: {ik.wrist_weight: 0.1}
  position weighted up: {ik.weights: [1, 1, 1, 0.2, 0.2, 0.2]}
