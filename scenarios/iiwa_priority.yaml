description: Four levels on an iiwa - tool position, elbow position, tool direction, posture - in three forms
robot: iiwa
task: position
trajectory: {by: [-0.05, 0.25, 0.05], duration: 2, hold: 1}
ik:
  scheme: priority
  dt: 2 ms
  secondary:
    - {task: position, link: lbr_iiwa_link_4, axes: [y], trajectory: {by: [0, 0.15, 0]}}
    - {task: orientation, axes: [rx, ry]}
    - {task: posture, gain: 1}
variants:
  exact: {}
  robust: {ik.form: robust}
  transpose: {ik.form: transpose}
