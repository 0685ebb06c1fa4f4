# `tiers` as EdgeCloudSim measures it: lateness is no failure there, so every task counts towards the mean delay.
extends: tiers

tasks:
  classes:
    - {name: traffic, weight: 30, rate_per_s: 0.3333,
       input_mbit: [0.144, 0.176], result_mbit: [0.144, 0.176], megacycles: [2700, 3300]}
    - {name: danger, weight: 35, rate_per_s: 0.2,
       input_mbit: [0.288, 0.352], result_mbit: [0.144, 0.176], megacycles: [9000, 11000]}
    - {name: infotainment, weight: 35, rate_per_s: 0.0667,
       input_mbit: [0.144, 0.176], result_mbit: [0.576, 0.704], megacycles: [18000, 22000]}
  deadline_s: 60
