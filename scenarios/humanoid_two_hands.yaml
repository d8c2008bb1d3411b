description: Each hand has its own path, and both share one waist
robot: humanoid
trajectory: {by: [0.15, -0.05, 0.1], duration: 1.5, hold: 0.2}
others:
  right_hand: {task: position, trajectory: {by: [-0.05, -0.1, 0.15]}}
ik: {scheme: qp, dt: 2 ms}
variants:
  equal joints: {}
  waist spared: {ik.joint_weights: {waist_yaw: 100, waist_pitch: 100}}
