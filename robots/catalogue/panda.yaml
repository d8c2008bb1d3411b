description: Franka Emika Panda with its hand; 7 joints, tip between the fingers
sources:
  - "Geometry, masses and the other limits come from franka_panda/panda.urdf of the installed pybullet_data."
  - "Assumed by that file: an inertia of 0.1 kg m^2 about every axis of every link."
  - "Acceleration and jerk limits: Franka Emika's, from franka/rate_limiting.h of libfranka 0.9."
model: package://pybullet_data/franka_panda/panda.urdf
tip: panda_grasptarget
start: [0, -15 deg, 0, -125 deg, 0, 110 deg, 45 deg]
joints:
  panda_joint1: {acceleration: 15, jerk: 7500}
  panda_joint2: {acceleration: 7.5, jerk: 3750}
  panda_joint3: {acceleration: 10, jerk: 5000}
  panda_joint4: {acceleration: 12.5, jerk: 6250}
  panda_joint5: {acceleration: 15, jerk: 7500}
  panda_joint6: {acceleration: 20, jerk: 10000}
  panda_joint7: {acceleration: 20, jerk: 10000}
