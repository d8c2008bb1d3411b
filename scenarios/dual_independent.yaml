description: One arm runs out of reach; on their own the arms tear the object, together they keep it whole
robot: dual_iiwa
trajectory: {by: [0.2, 0, 0], rotate: {axis: [0, 0, 1], angle: 30 deg}, duration: 2, hold: 0.5}
ik: {scheme: priority, main_level: 2, gain: 20, dt: 2 ms}
sim: {object: {stiffness: 1000}}
variants:
  relative task first: {}
  independent arms: {relative.independent: true, ik.scheme: damped}
