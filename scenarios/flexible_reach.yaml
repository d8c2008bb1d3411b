description: A flexible arm reaches a point under gravity; IK that takes it as rigid misses by the sag
robot: flexible2
trajectory: {path: line, to: [0.9, 0, 0.15], duration: 0.6, hold: 3.4}
ik: {scheme: transpose, gain: 100, dt: 4 ms}
sim: {dt: 2 ms}
variants:
  corrected, transpose: {}
  corrected, inverse: {ik.scheme: inverse}
  rigid: {robot.jacobian: rigid, ik.scheme: inverse}
