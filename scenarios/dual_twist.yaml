# The second tool frame is turned to match the first, so that a turn about z twists the object and nothing else.
description: Two iiwas twist an object by a quarter turn about the line between their grippers
robot:
  arms:
    - {model: iiwa, base: [0, -0.25, 0]}
    - {model: iiwa, base: [0, 0.25, 0], tool: {rpy: [180 deg, 0, 0]}}
start: [0, 30 deg, 0, -90 deg, 90 deg, 90 deg, 30 deg, 0, 30 deg, 0, -90 deg, -90 deg, 90 deg, -30 deg]
trajectory: {path: point, duration: 1, hold: 0.3}
relative: {trajectory: {rotate: {axis: [0, 0, 1], angle: 90 deg}, duration: 1}}
ik: {scheme: inverse, dt: 2 ms}
sim: {object: {twist_stiffness: 10}}
variants:
  twisted: {}
  held: {relative: {}}
