description: KUKA LBR iiwa; 7 joints
sources:
  - "Everything comes from kuka_iiwa/model.urdf of the installed pybullet_data."
  - "Assumed by that file: 10 rad/s and 300 N m for every joint, well above the real arm's limits."
model: package://pybullet_data/kuka_iiwa/model.urdf
tip: lbr_iiwa_link_7
start: [0, 30 deg, 0, -80 deg, 0, 60 deg, 0]
