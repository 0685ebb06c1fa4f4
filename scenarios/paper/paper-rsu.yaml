# How the comparison depends on the serving RSU. On the cab trace, RSU 11 stands by the cabs' depot.
extends: paper
repeats: 4
output: {detail_repeats: 0}

tasks:
  duration_s: 10000

policies: [context-oracle, date-v, random, {use: random, label: random-1, replicas: 1}]

sweep:
  rsus.serving: [0, 3, 6, 9, 11]
