description: The Stanford arm carries its tool through waypoints; without feedback it drifts
robot: stanford
trajectory:
  path: waypoints
  points:
    - {by: [0.1, 0.15, 0.1], rotate: {axis: [0, 0, 1], angle: 20 deg}}
    - {by: [0.2, -0.1, 0.15], rotate: {axis: [0, 1, 0], angle: -15 deg}}
    - {by: [0, -0.3, -0.1], rotate: {axis: [1, 0, 0], angle: 25 deg}}
  duration: 3
  hold: 0.5
ik: {scheme: inverse, gain: 100, dt: 2 ms}
variants:
  closed loop: {}
  open loop: {ik.gain: 0}
  transpose: {ik.scheme: transpose}
