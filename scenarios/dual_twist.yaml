description: Facing grippers bend and twist an object; the printed mean of angular velocities then misleads
robot: dual_iiwa
trajectory: {path: point, duration: 1, hold: 0.5}
relative: {trajectory: {rotate: {axis: [0.3, 0, 1], angle: 40 deg}, duration: 1}}
ik: {scheme: inverse, gain: 20, dt: 2 ms}
sim: {object: {twist_stiffness: 10}}
variants:
  exact: {}
  printed: {robot.jacobian: printed}
