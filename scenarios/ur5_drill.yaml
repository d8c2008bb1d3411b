description: A tilted drill keeps its direction and may spin about it, which spares the wrist
robot: ur5
start: {joint5: -50 deg}
task: axis
trajectory: {by: [0.1, -0.35, 0], duration: 1.5, hold: 0.2}
ik: {scheme: newton, dt: 2 ms}
variants:
  free spin: {}
  whole pose: {task: pose}
