description: Where second-order IK is stable at a step of 2 ms; `cliklab sweep` maps it over kp and kd
robot: {model: puma560, lock: {joint4: 0, joint5: 0, joint6: 0}}
start: [0, 0, 0]
task: position
trajectory: {by: [0, 0.5, 0], duration: 0.5, profile: sinusoidal, hold: 1.0}
ik: {scheme: second_order, kp: 10000, kd: 200, dt: 2 ms}
variants:
  inside: {}
  kd above 2/dt: {ik.kd: 1500}
sweep:
  ik.kp: log:100:1e7:21
  ik.kd: log:3:3000:16
