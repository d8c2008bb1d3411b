description: A ball drifts through where the iiwa's elbow is, while the tool draws a line
robot: iiwa
trajectory: {by: [0, 0.1, -0.1], duration: 3}
obstacles:
  - {shape: sphere, center: [0.2, 0.4, 0.75], radius: 0.07, trajectory: {by: [0, -0.36, 0], duration: 3}}
  - {shape: plane, point: [0, 0, 0], normal: [0, 0, 1]}
ik: {scheme: inverse, dt: 2 ms}
variants:
  no avoidance: {}
  gradient projection: {ik.secondary: {task: obstacles, at_least: 0.15, gain: 100}}
  qp: {ik.scheme: qp}
