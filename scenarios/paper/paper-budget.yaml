# Reward against the budget, with the fitted replica cost.
extends: paper
repeats: 4
output: {detail_repeats: 0}

tasks:
  duration_s: 10000

policies: [context-oracle, date-v, mlinucb, ucb, random]

sweep:
  tasks.budget: [1, 2, 3, 4, 5]
