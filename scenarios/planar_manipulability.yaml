description: A planar arm spends its spare joint on manipulability, at no cost to the path
robot: planar3
start: [-30 deg, 20 deg, 150 deg]
task: [x, y]
trajectory: {path: circle, center_by: [0, 0.15, 0], duration: 3, hold: 0.5}
ik: {scheme: inverse, dt: 2 ms, secondary: {task: manipulability, gain: 10, ease_in: 0.3}}
variants:
  gradient projection: {}
  least norm: {ik.secondary.gain: 0}
