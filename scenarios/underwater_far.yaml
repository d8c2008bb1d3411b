description: A goal beyond the arm's reach; fuzzy beta hands the motion to the vehicle and keeps it level
robot: underwater_puma
trajectory: {by: [2, 1, 0.5], duration: 15, hold: 2}
ik: {scheme: weighted, gain: 20, dt: 10 ms}
sim: {dt: 5 ms}
variants:
  fuzzy: {}
  beta 0.5: {ik.beta: 0.5}
  arm alone: {ik.beta: 1}
  task priority: {ik: {scheme: priority, form: robust, gain: 20, dt: 10 ms, secondary: [roll_pitch, {task: posture, gain: 1}]}}
