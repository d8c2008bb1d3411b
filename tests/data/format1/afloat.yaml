robot: {model: planar3, mount: underwater, current: [-0.4, 0.1, 0]}
task: [x, y]
trajectory: {by: [-0.2, 0.1, 0], duration: 0.4}
ik: {scheme: inverse, gain: 20, dt: 10 ms}
variants:
  heavy: {robot.vehicle.mass: 350}
  in space: {robot: {model: planar3, mount: spacecraft}}
