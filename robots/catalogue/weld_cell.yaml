description: A six-joint arm with a torch, and a positioner that tilts and turns a table
sources: ["No real robot. All figures are assumed."]
model: weld_cell.urdf
tip: [torch, table]
start: {joint2: 15 deg, joint3: 5 deg, joint5: 70 deg}
