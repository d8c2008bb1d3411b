description: A post stands on the path; the order of priority decides whether path or clearance gives way
robot: planar3
task: [x, y]
trajectory: {by: [0, 0.5, 0], duration: 3, hold: 0.5}
obstacles:
  - {shape: capsule, start: [0.78, 0.4, -0.3], end: [0.78, 0.4, 0.3], radius: 0.08}
ik:
  scheme: priority
  gain: 20
  dt: 2 ms
  secondary: {task: obstacles, at_least: 2 cm, gain: 5}
variants:
  path first: {}
  clearance first: {ik.main_level: 2}
