description: A UR5 on wheels follows a line of two metres; the base does the travelling, within its speed limits
robot: {model: ur5, mount: mobile, vehicle: {drive: differential, speed: 1, turn_rate: 60 deg/s}}
trajectory: {by: [-1.8, 0.8, 0], duration: 5, hold: 0.2}
ik: {scheme: qp, dt: 4 ms, joint_weights: {base: 0.05}, secondary: {task: posture, gain: 2}}
variants:
  differential: {}
  omni: {robot.vehicle.drive: omni}
