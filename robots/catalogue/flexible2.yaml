description: Two flexible links of 0.5 m in the vertical x-z plane
sources:
  - "Lengths, masses and inertias: De Luca and Siciliano, Closed-form dynamic model of planar multilink
    lightweight robots (1991), as given in J. Alvaro Perez's public MATLAB constants file (2016)."
  - "Changed: EI is 50 N m^2, not 1, at which the level arm would sag by 1.6 m."
  - "Assumed: all limits, and the damping."
beams:
  - {length: 0.5, density: 0.2, ei: 50, hub_inertia: 0.1, limits: [-180 deg, 180 deg], speed: 6, effort: 100}
  - {length: 0.5, density: 0.2, ei: 50, hub_inertia: 0.1, hub_mass: 1, limits: [-170 deg, 170 deg], speed: 6,
     effort: 50}
tip_mass: 0.1
tip_inertia: 0.0005
start: [45 deg, -90 deg]
