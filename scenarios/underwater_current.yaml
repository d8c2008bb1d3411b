description: The tool holds still in a cross current, while the vehicle frees a joint and turns its bow upstream
robot: {model: underwater_puma, current: [-0.2, -0.3, 0]}
start: {joint5: 92 deg}
trajectory: {path: point, duration: 15}
ik: {scheme: weighted, gain: 20, dt: 10 ms}
sim: {dt: 5 ms}
variants:
  fuzzy: {}
  no secondary tasks: {ik.beta: 0.5}
