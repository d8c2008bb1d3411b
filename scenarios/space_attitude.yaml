description: A 10-joint arm moves its tool while it holds the spacecraft's attitude, in each form of priority
robot: space_arm10
trajectory: {by: [0.1, 0.2, -0.1], duration: 3, hold: 1}
ik: {scheme: priority, gain: 20, dt: 4 ms, secondary: {task: attitude, gain: 20}}
variants:
  exact priority: {}
  attitude free: {ik.secondary: null}
  attitude second, as printed: {ik.form: transpose}
  attitude first, fixed-attitude-restricted: {ik.form: transpose, ik.main_level: 2}
  attitude first, exact: {ik.main_level: 2}
