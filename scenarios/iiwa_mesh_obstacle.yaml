description: The ball of iiwa_obstacle as a mesh; hulls let the elbow stay nearer to it than capsules do
robot: iiwa
trajectory: {by: [0, 0.1, -0.1], duration: 3}
obstacles:
  - shape: mesh
    file: package://pybullet_data/sphere_smooth.obj
    scale: 0.07
    center: [0.2, 0.4, 0.75]
    trajectory: {by: [0, -0.36, 0], duration: 3}
ik: {scheme: qp, shapes: hulls, dt: 4 ms}
variants:
  hulls: {}
  capsules: {ik.shapes: capsules}
  no avoidance: {ik: {scheme: inverse, dt: 4 ms}}
