description: Direct kinematics of the Tricept from leg-length trajectories, by the inverse and the transpose
robot: tricept
task: legs
trajectory: {by: [0.15, 0.05, -0.02], duration: 1, hold: 0.5}
ik: {scheme: inverse, gain: 200, dt: 2 ms}
variants:
  inverse: {}
  transpose: {ik.scheme: transpose}
