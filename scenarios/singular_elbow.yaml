description: A circle that leaves the workspace for a moment, so that the elbow is pulled straight
robot: anthropomorphic
trajectory: {path: circle, center_by: [0.13, 0, 0.035], normal: [0, 1, 0], duration: 3, hold: 0.5}
ik: {scheme: damped, gain: 10, dt: 2 ms}
variants:
  inverse: {ik.scheme: inverse}
  damped: {}
  transpose: {ik.scheme: transpose, ik.gain: 100}
