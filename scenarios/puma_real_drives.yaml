description: The second-order paper's experiment under computed torque, with the PUMA 560's published rotors and friction
extends: puma_second_order
sim: {control: computed_torque, drives: real}
variants:
  real drives: {}
  ideal drives: {sim.drives: ideal}
  real drives, stiffer servos: {sim.bandwidth: 150}
  real drives, joint feedback: {sim.feedback: joints}
