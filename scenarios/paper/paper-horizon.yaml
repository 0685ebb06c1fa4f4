# DATE-V's regret against the horizon. Its grid depends on the horizon, so each horizon is a run of its own.
extends: paper
repeats: 4
output: {detail_repeats: 0}

policies: [context-oracle, date-v]

sweep:
  tasks.count: [1000, 3000, 10000, 30000, 100000]
