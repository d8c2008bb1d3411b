description: A flexible arm presses on a compliant table with 3 N, at a chosen place
robot: flexible2
trajectory: {by: [0.1, 0, 0], duration: 1.5, hold: 2}
surface: {point: [0, 0, -0.1], normal: [0, 0, 1], stiffness: 1000, force: 3}
ik: {scheme: inverse, gain: 50, dt: 4 ms}
sim: {dt: 2 ms}
variants:
  corrected: {}
  rigid: {robot.jacobian: rigid}
