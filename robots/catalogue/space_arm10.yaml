description: A 3 m arm of 10 joints on a spacecraft of 300 kg, enough for pose and attitude together
sources: ["Every figure is assumed. Inertias follow from the drawn links."]
dh: standard
links:
  - {d: 0.3, alpha: -90 deg, limits: [-180 deg, 180 deg], speed: 2, effort: 200, mass: 6}
  - {alpha: 90 deg, limits: [-150 deg, 150 deg], speed: 2, effort: 200, mass: 6}
  - {d: 0.7, alpha: -90 deg, limits: [-180 deg, 180 deg], speed: 2, effort: 200, mass: 8}
  - {alpha: 90 deg, limits: [-150 deg, 150 deg], speed: 2, effort: 200, mass: 5}
  - {d: 0.7, alpha: -90 deg, limits: [-180 deg, 180 deg], speed: 2, effort: 100, mass: 7}
  - {alpha: 90 deg, limits: [-150 deg, 150 deg], speed: 2, effort: 100, mass: 4}
  - {d: 0.6, alpha: -90 deg, limits: [-180 deg, 180 deg], speed: 2, effort: 100, mass: 5}
  - {alpha: 90 deg, limits: [-150 deg, 150 deg], speed: 2, effort: 50, mass: 3}
  - {d: 0.5, alpha: -90 deg, limits: [-180 deg, 180 deg], speed: 2, effort: 50, mass: 3}
  - {a: 0.2, limits: [-150 deg, 150 deg], speed: 2, effort: 50, mass: 1}
start: [0, 60 deg, 85 deg, -95 deg, 60 deg, 75 deg, -15 deg, -90 deg, 70 deg, 65 deg]
mount: spacecraft
vehicle: {mass: 300}
