description: Tricept parallel robot; three driven legs, a passive central one, and a spherical wrist
sources: ["The survey describes the mechanism but gives no dimensions, so every figure is assumed."]
parallel: tricept
base_radius: 0.35
platform_radius: 0.15
platform_mass: 10
stroke: [0.5, 1.7]
