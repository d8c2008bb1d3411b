description: The Panda takes a pin of 1.5 kg from a table, over a wall, into a nest, and returns
robot: panda
obstacles:
  - {shape: box, name: table, center: [0.55, 0, 0.08], size: [0.4, 0.9, 0.04], clearance: {tool: 5 mm}}
  - {shape: box, name: wall, center: [0.55, 0, 0.22], size: [0.36, 0.02, 0.24]}
  - {shape: box, name: nest, center: [0.5, 0.25, 0.11], size: [0.1, 0.1, 0.02], clearance: {tool: 5 mm}}
  - {shape: cylinder, name: pin, mass: 1.5, center: [0.5, -0.25, 0.15], radius: 2.5 cm, length: 0.1}
program:
  - {move: free, name: to the pin, to: {position: [0.5, -0.25, 0.28], rpy: [180 deg, 0, 0]}, blend: 3 cm}
  - {move: line, by: [0, 0, -0.08], speed: 200 mm/s}
  - {pick: pin, wait: 0.2, set: {gripper: true}}
  - {move: line, by: [0, 0, 0.08], speed: 200 mm/s, blend: 3 cm}
  - {move: free, name: over the wall, to: [0.5, 0.25, 0.3], blend: 3 cm}
  - {move: line, by: [0, 0, -0.08], speed: 200 mm/s}
  - {place: pin, wait: 0.2, set: {gripper: false}}
  - {move: line, by: [0, 0, 0.08], speed: 200 mm/s, blend: 3 cm}
  - {move: free, name: home, joints: [0, -45 deg, 0, -135 deg, 0, 90 deg, 45 deg]}
plan: {speed_scale: 0.8}
require: {cycle_time: 7 s, position_error: 0.5 mm, orientation_error: 0.1 deg, clearance: 5 mm, findings: none}
