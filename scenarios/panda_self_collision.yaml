description: The path leads the Panda's hand into its own base; qp stops short
robot: panda
task: position
trajectory: {to: [0.05, 0, 0.2], duration: 2, hold: 0.5}
ik: {scheme: qp, dt: 2 ms, max_acceleration: 10, self_clearance: 1 cm}
variants:
  with self-clearance: {}
  without: {ik.self_clearance: null}
