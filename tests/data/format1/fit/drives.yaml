# Servos fitted to log.csv, for joint1, joint2, joint3, joint4, joint5, joint6.
# On the part that the fit did not see, the joints are 0.006 off their commands (rms), and 9.66e-09 off the
# prediction: 0% is left.
# Build on it with: extends: [your scenario, this file]
sim:
  control: position
  bandwidth: [40.0, 40.0, 40.0, 40.0, 40.0, 40.0]
  damping_ratio: [0.6, 0.6, 0.6, 0.6, 0.6, 0.6]
  feedforward: [1.0, 1.0, 1.0, 1.0, 1.0, 1.0]
  delay: [0.005, 0.005, 0.005, 0.005, 0.005, 0.005]
