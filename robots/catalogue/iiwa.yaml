description: KUKA LBR iiwa; 7 joints
sources:
  - "Geometry, masses and limits come from kuka_iiwa/model.urdf of the installed pybullet_data."
  - "Assumed by that file: 10 rad/s and 300 N m for every joint, well above the real arm's limits."
  - "Rotor inertia: the iiwa 14's in iiwa_description/README.md of RobotLocomotion/models, times its gear ratios squared. They
    are estimated there from the DLR's LWR III."
  - "Friction: a viscous 0.5 N m s, assumed by the URDF, and no dry friction."
model: package://pybullet_data/kuka_iiwa/model.urdf
tip: lbr_iiwa_link_7
start: [0, 30 deg, 0, -80 deg, 0, 60 deg, 0]
joints:
  lbr_iiwa_joint_1: {rotor_inertia: 3.382}
  lbr_iiwa_joint_2: {rotor_inertia: 3.382}
  lbr_iiwa_joint_3: {rotor_inertia: 3.382}
  lbr_iiwa_joint_4: {rotor_inertia: 3.382}
  lbr_iiwa_joint_5: {rotor_inertia: 1.321}
  lbr_iiwa_joint_6: {rotor_inertia: 1.162}
  lbr_iiwa_joint_7: {rotor_inertia: 1.162}
