# What delayed feedback costs DATE-V over the paper's horizon of 10,000 tasks. A higher rate then covers less traffic,
# so compare delayed with immediate feedback at one rate, where the tasks are the same.
extends: paper
repeats: 20
output: {detail_repeats: 0}

policies: [date-v]

sweep:
  tasks.rate_per_s: [1, 10, 100, 1000]
  feedback: [delayed, immediate]
