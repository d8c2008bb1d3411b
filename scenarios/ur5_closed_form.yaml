description: The closed form for three parallel axes is exact, where a scheme with a gain trails the path
robot: ur5
trajectory: {path: circle, center_by: [0, 0.1, 0], duration: 1, hold: 0.2}
ik: {scheme: closed_form, dt: 2 ms}
variants:
  closed form: {}
  inverse: {ik.scheme: inverse}
