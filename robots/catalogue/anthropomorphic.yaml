description: Anthropomorphic arm with a spherical wrist; 6 joints; base frame at the shoulder
sources:
  - "Geometry: Table 19.1 of the Robot Kinematics chapter, which leaves l3 and d4 open."
  - "Assumed: l3 = d4 = 0.4 m, masses, and all limits. Inertias follow from the drawn links."
dh: modified
links:
  - {limits: [-180 deg, 180 deg], speed: 4, effort: 150, mass: 6}
  - {alpha: 90 deg, limits: [-180 deg, 180 deg], speed: 4, effort: 150, mass: 5}
  - {a: 0.4, limits: [-270 deg, 90 deg], speed: 4, effort: 80, mass: 3}
  - {alpha: -90 deg, d: 0.4, limits: [-180 deg, 180 deg], speed: 6, effort: 20, mass: 0.8}
  - {alpha: 90 deg, limits: [-180 deg, 180 deg], speed: 6, effort: 20, mass: 0.5}
  - {alpha: -90 deg, limits: [-180 deg, 180 deg], speed: 6, effort: 20, mass: 0.3}
start: [0, 60 deg, -180 deg, 0, -60 deg, 0]
