description: A target 120 degrees away; angle_axis turns the wrong way, and euler_error takes a detour
robot: {model: iiwa, tool: {rpy: [90 deg, 0, 0]}}
trajectory: {path: point, rotate: {axis: [0.2, 0, -1], angle: 120 deg}, duration: 3}
ik: {scheme: inverse, gain: 3, dt: 2 ms}
variants:
  quaternion: {}
  angle_axis: {ik.orientation: angle_axis}
  euler_error: {ik.orientation: euler_error}
  quaternion, half a turn: {trajectory.rotate.angle: 180 deg}
