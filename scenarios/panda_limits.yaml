description: A fast move to a target beyond the Panda's reach; qp keeps the limits and comes to rest
robot: panda
trajectory: {by: [0.45, 0.3, 0], duration: 0.8, hold: 2.2}
ik: {scheme: qp, dt: 2 ms, max_acceleration: 10}
variants:
  qp: {}
  damped: {ik.scheme: damped}
  newton: {ik.scheme: newton}
