description: The arm starts almost straight on a tilted vehicle; the rules free the arm first, then level the vehicle
robot: {model: underwater_puma, base: {rpy: [12 deg, 0, 0]}}
start: {joint2: 5 deg, joint3: -100 deg}
trajectory: {path: point, duration: 10}
ik: {scheme: weighted, gain: 20, dt: 10 ms}
sim: {dt: 5 ms}
variants:
  fuzzy: {}
  no secondary tasks: {ik.beta: 0.5}
