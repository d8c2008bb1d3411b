description: Two iiwas carry and turn an object; the relative task keeps it free of internal force
robot: dual_iiwa
trajectory: {by: [-0.05, 0.1, 0.15], rotate: {axis: [1, 0, 1], angle: 25 deg}, duration: 1.5, hold: 0.3}
ik: {scheme: inverse, dt: 2 ms}
sim: {object: {mass: 2}}
variants:
  inverse: {}
  newton: {ik.scheme: newton}
  loose grasp: {relative.task: [x, y, z], sim.object.twist_stiffness: 0.01}
