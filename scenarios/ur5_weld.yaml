description: The UR5 welds three seams at 8 mm/s with a bent torch, inside a tray whose hull would leave no room
robot:
  model: ur5
  joints: {joint1: &drive {acceleration: 6}, joint2: *drive, joint3: *drive, joint4: *drive, joint5: *drive, joint6: *drive}
  tool:
    position: [0.07, 0, 0.23]     # the wire's end, 15 mm beyond the nozzle
    rpy: [0, 45 deg, 0]
    mass: 1.5
    shapes:
      - {shape: cylinder, center: [0, 0, 0.05], radius: 22 mm, length: 0.1}
      - {shape: capsule, start: [0, 0, 0.1], end: [0, 0, 0.16], radius: 8 mm}
      - {shape: capsule, start: [0, 0, 0.16], end: [0.0545, 0, 0.2145], radius: 7 mm}
frames:
  part: {position: [-0.5, -0.1, 0.05], rpy: [0, 0, 15 deg]}
obstacles:
  - {shape: mesh, name: tray, file: "package://cliklab.scenarios/tray.obj", scale: 0.001, concave: true, frame: part,
     clearance: {tool: 3 mm, arm: 30 mm}}
  - {shape: cylinder, name: boss, center: [0.02, -0.02, 0.015], radius: 25 mm, length: 30 mm, frame: part,
     clearance: {tool: 3 mm, arm: 30 mm}}
  - {shape: plane, name: floor, point: [0, 0, -0.1], normal: [0, 0, 1]}
task: {axes: [x, y, z, rx, ry], frame: tool}     # the torch may spin about the wire
program:
  - {move: free, to: {position: [-0.04, 0.05, 0.02], rpy: [-135 deg, 0, 0]}, frame: part}
  - {move: line, to: [-0.04, 0.07, 0], frame: part, speed: 50 mm/s}
  - {move: line, name: seam 1, to: {position: [-0.098, 0.069, 0], rpy: [-135 deg, 0, 45 deg]}, frame: part,
     speed: 8 mm/s, blend: 2 mm, set: {arc: true}}
  - {move: line, name: seam 2, to: {position: [-0.1, 0.02, 0], rpy: [-135 deg, 0, 90 deg]}, frame: part, speed: 8 mm/s}
  - {wait: 0.3, name: crater}
  - {move: line, by: [0, 0, -0.03], frame: tool, speed: 50 mm/s, set: {arc: false}}
  - {move: free, to: {position: [0.02, 0.025, 0.02], rpy: [-135 deg, 0, 180 deg]}, frame: part}
  - {move: line, to: [0.02, 0.005, 0], frame: part, speed: 50 mm/s}
  - {move: arc, name: seam 3, via: [0.002322, -0.002322, 0], to: [-0.005, -0.02, 0], rotate: {axis: [0, 0, 1], angle: 90 deg},
     frame: part, speed: 8 mm/s, set: {arc: true}}
  - {move: line, by: [0, 0, -0.03], frame: tool, speed: 50 mm/s, set: {arc: false}}
  - {move: free, joints: [0, -90 deg, 90 deg, -90 deg, -90 deg, 0]}
ik: {dt: 2 ms}
require: {speed_error: 0.01, position_error: 0.2 mm, clearance: 3 mm, findings: none}
