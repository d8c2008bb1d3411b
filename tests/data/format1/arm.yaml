robot: puma560
trajectory: {path: line, by: [0, 0.05, 0.02], duration: 0.4}
ik: {scheme: inverse, dt: 10 ms}
