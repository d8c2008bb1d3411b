description: A circle that leaves the workspace for a moment, so that the elbow is pulled straight
robot: anthropomorphic
trajectory: {path: circle, center_by: [0.135, 0, 0.036], normal: [0, 1, 0], duration: 4.5, hold: 0.5}
ik: {scheme: damped, gain: 5, damping: 0.08, region: 0.1, dt: 2 ms}
variants:
  inverse: {ik.scheme: inverse, ik.gain: 100}  # at a low gain it thrashes, and rounding decides whether it diverges
  damped: {}
  transpose: {ik.scheme: transpose, ik.gain: 100}
