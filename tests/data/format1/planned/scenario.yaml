version: 1
robot: {model: puma560, tip: link6}
start: {joint1: 0.0, joint2: 0.7853981633974483, joint3: -3.141592653589793, joint4: 0.0,
  joint5: 0.7853981633974483, joint6: 0.0}
task: pose
trajectory:
  path: line
  hold: 0.0
  speed_scale: 0.5
  duration: fastest
  profile: quintic
  by: [0.0, 0.05, 0.02]
obstacles:
- shape: box
  center: [0.0, -0.6, 0.3]
  size: [0.2, 0.1, 0.2]
ik: {scheme: planned, dt: 0.01, feedback_gain: 10.0, position_limits: true, speed_limits: true,
  clearance: 0.02, tolerance: 1.0e-05, seed: 0}
sim:
  control: position
  dt: 0.001
  bandwidth: [40.0, 40.0, 40.0, 40.0, 40.0, 40.0]
  damping_ratio: [0.6, 0.6, 0.6, 0.6, 0.6, 0.6]
  feedforward: [1.0, 1.0, 1.0, 1.0, 1.0, 1.0]
  delay: [0.005, 0.005, 0.005, 0.005, 0.005, 0.005]
  drives: real
  feedback: joints
  sensors: {delay: 0.004, noise: 1.0e-06, resolution: 0.001 deg, seed: 0}
  payload: 0.0
  gravity: 9.81
