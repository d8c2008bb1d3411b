description: A goal within the arm's reach; fuzzy beta leaves the vehicle still and spares its thrusters
robot: underwater_puma
trajectory: {by: [0.05, 0.2, 0.1], duration: 3, hold: 0.5}
ik: {scheme: weighted, gain: 20, dt: 10 ms}
sim: {dt: 2 ms}
variants:
  fuzzy: {}
  beta 0.5: {ik.beta: 0.5}
  vehicle alone: {ik.beta: 0}
