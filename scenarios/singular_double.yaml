description: Shoulder and wrist singularities at once
robot: anthropomorphic
start: [0, 110 deg, -160 deg, 1 deg, 11 deg, 0]
trajectory: {by: [-0.34, 0.004, 0], duration: 1.5, hold: 0.5}
ik: {scheme: damped, gain: 10, dt: 5 ms}
variants:
  inverse: {ik.scheme: inverse}
  damped: {}
