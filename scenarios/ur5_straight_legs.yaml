description: Pick and place through three points, with blended corners, with stops, and as one spline
robot: ur5
trajectory:
  path: waypoints
  join: straight
  blend: 3 cm
  points: [{by: [0, 0, 0.1]}, {by: [0, 0.3, 0.1]}, {by: [0, 0.3, 0], wait: 0.2}]
  duration: 2
ik: {scheme: second_order, dt: 2 ms}
variants:
  blends: {}
  stops: {trajectory.blend: 0}
  spline: {trajectory.blend: 0, trajectory.join: spline}
