description: Two iiwas side by side, their grippers facing each other 0.34 m apart
sources: ["The catalogue's iiwa, twice. The placement is assumed."]
arms:
  - {model: iiwa, base: [0, -0.25, 0], start: [0, 30 deg, 0, -90 deg, 90 deg, 90 deg, 30 deg]}
  - {model: iiwa, base: [0, 0.25, 0], start: [0, 30 deg, 0, -90 deg, -90 deg, 90 deg, -30 deg]}
