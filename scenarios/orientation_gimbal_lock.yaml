description: The tool passes close to where XYZ Euler angles are singular; only the laws that use them suffer
robot: anthropomorphic
start: [0.02 deg, 60 deg, -210 deg, 0, 90 deg, 0]
trajectory: {by: [0.05, 0, 0.05], rotate: {axis: [0, 1, 0], angle: 60 deg}, duration: 1, hold: 0.2}
ik: {scheme: inverse, gain: 10, dt: 2 ms}
variants:
  quaternion: {}
  euler: {ik.orientation: euler}
  analytical Jacobian: {ik.jacobian: analytical}
  euler_error: {ik.orientation: euler_error}
