description: The Tricept's platform draws a circle while its wrist holds the tool's orientation
robot: tricept
trajectory: {path: circle, center_by: [0.15, 0, 0], duration: 2}
ik: {scheme: inverse, dt: 2 ms}
variants:
  whole pose: {}
  position only: {task: position}
  newton: {ik.scheme: newton}
