version: 1
robot: {model: planar3}
start: {joint1: -0.7853981633974483, joint2: 1.3089969389957472, joint3: 1.0471975511965976}
task: [x, y]
trajectory:
  path: line
  hold: 0.0
  duration: 0.2
  profile: quintic
  by: [-0.02, 0.01, 0.0]
ik: {scheme: damped, dt: 0.01, integrator: euler, orientation: quaternion, jacobian: geometric,
  gain: 20.0, damping: 0.04, variable: true, region: 0.04, estimate: two_smallest}
sim: {control: position, dt: 0.001, feedforward: true, payload: 0.0, gravity: 9.81}
