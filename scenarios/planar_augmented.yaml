description: Holding the last link's direction becomes impossible; the augmented Jacobian fails, priority yields
robot: planar3
task: [x, y]
trajectory: {by: [0.3, -0.15, 0], duration: 2, hold: 1}
ik:
  scheme: augmented
  gain: 50
  dt: 2 ms
  secondary: {task: orientation, axes: [rz], gain: 5}
variants:
  augmented: {}
  priority, exact: {ik.scheme: priority}
  priority, robust: {ik.scheme: priority, ik.form: robust}
  priority, transpose: {ik.scheme: priority, ik.form: transpose}
