description: The wrist centre passes 3 mm from the first axis; the inverse law spins the base half a turn
robot: {model: anthropomorphic, lock: {joint4: 0, joint5: 0, joint6: 0}}
start: [0, 110 deg, -160 deg]
task: position
trajectory: {by: [-0.34, 0.006, 0], duration: 1.5, hold: 0.5}
ik: {scheme: damped, gain: 10, dt: 2 ms}
variants:
  inverse: {ik.scheme: inverse}
  damped: {}
  transpose: {ik.scheme: transpose, ik.gain: 200}
