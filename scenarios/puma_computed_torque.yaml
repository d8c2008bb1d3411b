description: Position control against computed torque, which needs the second-order scheme's accelerations
robot: puma560
trajectory: {path: circle, center_by: [0, 0.15, 0], normal: [1, 0, 0], duration: 1.5, hold: 0.5}
ik: {scheme: second_order, kp: 2500, kd: 100}
sim: {control: computed_torque, bandwidth: 40}
variants:
  computed torque: {}
  computed torque, first-order IK: {ik.scheme: inverse}
  position control: {sim.control: position}
  position control, no feed-forward: {sim.control: position, sim.feedforward: false}
  PD torque: {sim.control: pd_torque}
