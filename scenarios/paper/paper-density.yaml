# How the comparison depends on the number of days that are overlaid. One copy is the true timeline.
extends: paper
repeats: 4
output: {detail_repeats: 0}

tasks:
  duration_s: 10000

policies: [context-oracle, date-v, random, {use: random, label: random-1, replicas: 1}]

sweep:
  trace.overlay.copies: [1, 4, 12, 20]
