description: The Stanford arm's closed form is exact; its differential inverse equals the inverse law
robot: stanford
trajectory: {path: circle, center_by: [0, 0, 0.15], normal: [1, 0, 0], duration: 2, hold: 0.2}
ik: {scheme: closed_form, dt: 2 ms}
variants:
  closed form: {}
  differential inverse: {ik.scheme: closed_form_differential}
  inverse: {ik.scheme: inverse}
