# How the comparison depends on the replica cost, the one fitted parameter.
extends: paper
repeats: 4
output: {detail_repeats: 0}

tasks:
  duration_s: 10000

policies: [context-oracle, date-v, random, {use: random, label: random-1, replicas: 1}]

sweep:
  tasks.replica_cost: [0, 0.05, 0.1, 0.18, 0.3]
