description: The wrist cannot turn as far as asked. With weights the tip stays on its path and the angle falls short
robot: {model: ur5, joints: {joint6: {limits: [-20 deg, 20 deg]}}}
trajectory: {by: [0, 0, -0.05], rotate: {axis: [0, 0, 1], angle: 60 deg}, duration: 1.5, hold: 0.5}
ik: {scheme: qp, dt: 2 ms, weights: [1, 1, 1, 0.01, 0.01, 0.01]}
variants:
  position first: {}
  equal: {ik.weights: [1, 1, 1, 1, 1, 1]}
