description: From a wrist singularity to an elbow one; as the two smallest singular values cross, one estimate errs
robot: anthropomorphic
start: [0.001, 40 deg, -150 deg, 0, -4 deg, 0]  # just off the plane of the path, or rounding would decide when one estimate recovers
trajectory: {by: [0.1, 0, 0.015], duration: 1.5, hold: 0.5}
ik: {scheme: damped, gain: 10, damping: 0.08, region: 0.08, dt: 5 ms}
variants:
  two estimates: {}
  one estimate: {ik.estimate: smallest}
  exact SVD: {ik.estimate: svd}
