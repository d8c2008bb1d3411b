extends: [arm.yaml, fit/drives.yaml]
trajectory: {duration: fastest, speed_scale: 0.5}
obstacles: [{shape: box, center: [0, -0.6, 0.3], size: [0.2, 0.1, 0.2]}]
ik: {scheme: planned, feedback_gain: 10}
sim: {drives: real, feedback: joints, sensors: {delay: 4 ms, noise: 1e-6, resolution: 0.001 deg}}
