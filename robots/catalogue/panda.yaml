description: Franka Emika Panda with its hand; 7 joints, tip between the fingers
sources:
  - "Everything comes from franka_panda/panda.urdf of the installed pybullet_data."
  - "Assumed by that file: an inertia of 0.1 kg m^2 about every axis of every link."
model: package://pybullet_data/franka_panda/panda.urdf
tip: panda_grasptarget
start: [0, -15 deg, 0, -125 deg, 0, 110 deg, 45 deg]
