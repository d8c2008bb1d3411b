description: Both hands carry a box, the head watches the left one, and the centre of mass stays over the stand
robot: {model: humanoid, tip: [left_hand, right_hand, camera], start: {neck_yaw: 45 deg, neck_pitch: 43 deg}}
trajectory: {by: [-0.03, -0.06, 0.1], duration: 1.5, hold: 0.5}
relative: {}
ik:
  scheme: priority
  dt: 2 ms
  secondary:
    - {task: center_of_mass, axes: [x, y], gain: 50}
    - {task: look_at, link: camera, target: left_hand, gain: 20, ease_in: 0.3}
