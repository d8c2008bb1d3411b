description: A round seam, written in the table's frame, while the table holds, turns, or helps as the IK sees fit
robot: weld_cell
task: axis
trajectory: {path: circle, frame: table, center: [0, 0, 0.056], duration: 4, hold: 0.1}
ik: {scheme: newton, dt: 4 ms}
variants:
  table held: {}
  table turns: {others.table.trajectory: {rotate: {axis: [0, 0, 1], angle: -360 deg}, duration: 5}}
  table free: {others.table: free}
