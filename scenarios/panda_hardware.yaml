description: A circle too fast for the Panda's published limits. With keep_direction it is late, but stays on the circle
robot: panda
trajectory: {path: circle, center_by: [0, 0.15, 0], duration: 0.8, hold: 1.7}
ik: {scheme: qp, max_acceleration: robot, max_jerk: robot, keep_direction: true}
variants:
  keep direction: {}
  cut corners: {ik.keep_direction: false}
