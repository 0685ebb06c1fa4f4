# Reward against the mean deadline, from 1 to 2.5 s. The deadlines keep the paper's spread of ±0.75 s.
extends: paper
repeats: 5
output: {detail_repeats: 0}

tasks:
  duration_s: 10000

policies: [context-oracle, date-v, random]

sweep:
  tasks.deadline_s: [[0.25, 1.75], [0.625, 2.125], [1, 2.5], [1.375, 2.875], [1.75, 3.25]]
