description: Three-link arm in the horizontal x-y plane; redundant for a position task
sources:
  - "A textbook arm: every figure is assumed. Inertias follow from the drawn links."
dh: standard
links:
  - {a: 0.5, limits: [-180 deg, 180 deg], speed: 4, effort: 100, mass: 3}
  - {a: 0.4, limits: [-160 deg, 160 deg], speed: 4, effort: 60, mass: 2}
  - {a: 0.3, limits: [-160 deg, 160 deg], speed: 4, effort: 30, mass: 1}
start: [-45 deg, 75 deg, 60 deg]
