description: Joint readings that arrive 16 ms late; a gain that is best without feedback diverges
robot: ur5
trajectory: {path: circle, center_by: [0, 0.1, 0], duration: 2, hold: 0.5}
ik: {scheme: inverse, gain: 40, dt: 2 ms}
sim: {feedback: joints, sensors: {delay: 16 ms}}
variants:
  gain 40: {}
  gain 85: {ik.gain: 85}
  gain 375: {ik.gain: 375}
  no feedback: {ik.gain: 375, sim: {}}
