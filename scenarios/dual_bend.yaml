description: Facing grippers bend an object; the printed mean of angular velocities then misleads
robot: dual_iiwa
trajectory: {path: point, duration: 1, hold: 0.5}
relative: {trajectory: {rotate: {axis: [0, 1, 0], angle: 30 deg}, duration: 1}}
ik: {scheme: inverse, gain: 20, dt: 2 ms}
variants:
  exact: {}
  printed: {robot.jacobian: printed}
