description: A PUMA's wrist passes straight through its singularity, and the closed form must change branch
robot: puma560
start: [0, 45 deg, -180 deg, 0, 30 deg, 0]
trajectory: {rotate: {axis: [0, 1, 0], angle: 60 deg}, duration: 1}
ik: {scheme: closed_form, dt: 2 ms}
variants:
  closed form: {}
  damped: {ik.scheme: damped}
