description: A humanoid's upper body, with two arms of seven joints on a waist of two, and a head
sources: ["No real robot. Its proportions are an adult's; masses and limits are assumed."]
model: humanoid.urdf
tip: [left_hand, right_hand]
start:
  left_shoulder_pitch: -20 deg
  left_shoulder_roll: 10 deg
  left_elbow: -80 deg
  right_shoulder_pitch: -20 deg
  right_shoulder_roll: -10 deg
  right_elbow: -80 deg
