description: Two iiwas stretch an object by 2 cm while they lift it
robot: dual_iiwa
trajectory: {by: [0, 0, 0.1], duration: 1, hold: 0.3}
relative: {trajectory: {by: [0, 0.02, 0], duration: 1}}
ik: {scheme: inverse, dt: 2 ms}
sim: {object: {stiffness: 5000}}
variants:
  stretched: {}
  held: {relative: {}}
