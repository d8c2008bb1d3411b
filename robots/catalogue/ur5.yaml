description: Universal Robots UR5; 6 joints with an offset wrist
sources:
  - "Lengths, masses and limits: ur5_robot.urdf of example-robot-data 6.0.0. The frames are the maker's DH
    frames, from that file's link `base` to its `tool0`."
  - "Centres of mass: Robotics Toolbox for Python 1.5.0, DH model UR5, which cites Universal Robots."
  - "Assumed: inertias follow from the drawn links."
dh: standard
links:
  - {d: 0.089159, alpha: 90 deg, limits: [-360 deg, 360 deg], speed: 3.15, effort: 150,
     mass: 3.7, com: [0, -0.02561, 0.00193]}
  - {a: -0.425, limits: [-360 deg, 360 deg], speed: 3.15, effort: 150, mass: 8.393, com: [0.2125, 0, 0.11336]}
  - {a: -0.39225, limits: [-180 deg, 180 deg], speed: 3.15, effort: 150, mass: 2.275, com: [0.15, 0, 0.0265]}
  - {d: 0.10915, alpha: 90 deg, limits: [-360 deg, 360 deg], speed: 3.2, effort: 28,
     mass: 1.219, com: [0, -0.0018, 0.01634]}
  - {d: 0.09465, alpha: -90 deg, limits: [-360 deg, 360 deg], speed: 3.2, effort: 28,
     mass: 1.219, com: [0, -0.0018, 0.01634]}
  - {d: 0.0823, limits: [-360 deg, 360 deg], speed: 3.2, effort: 28, mass: 0.1879, com: [0, 0, -0.001159]}
start: [0, -90 deg, 90 deg, -90 deg, -90 deg, 0]
