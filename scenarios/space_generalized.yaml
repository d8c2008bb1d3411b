description: An iiwa on a free-floating spacecraft; a Jacobian that ignores the base's reaction misses
robot: space_iiwa
trajectory: {by: [-0.1, 0.3, 0.2], duration: 2, hold: 0.2}
variants:
  generalized Jacobian: {}
  fixed-base Jacobian: {robot.jacobian: fixed_base}
