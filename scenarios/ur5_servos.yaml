description: The same quick move with a servo that rings, one that lags, and one that is only late
robot: ur5
trajectory: {by: [0, 0.1, 0], duration: 0.4, hold: 0.8}
ik: {scheme: newton, dt: 2 ms}
sim: {bandwidth: 30, damping_ratio: 0.2}
variants:
  rings: {}
  lags: {sim: {bandwidth: 30, feedforward: 0.5}}
  late: {sim: {delay: 8 ms}}
