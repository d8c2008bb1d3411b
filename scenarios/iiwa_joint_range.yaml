description: The least-norm solution runs an iiwa joint into its limit; gradient projection keeps it clear
robot: iiwa
start: [145 deg, 30 deg, 0, -80 deg, 0, 60 deg, 0]
task: position
trajectory: {path: circle, center: [0, 0, 0.51], turns: 0.12, duration: 2.5, hold: 0.5}
ik: {scheme: inverse, dt: 2 ms, secondary: {task: joint_range, gain: 1000, ease_in: 1}}
variants:
  gradient projection: {}
  least norm: {ik.secondary.gain: 0}
