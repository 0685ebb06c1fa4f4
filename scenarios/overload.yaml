# Where replication starts to hurt: the paper's tasks on servers that queue, at rising arrival rates.
# `random` always uses its whole budget, so the budget is the number of replicas.
# It runs on synthetic traffic; add --trace FILE for a real city. docs/overload.md has the results.
version: 1
name: overload
repeats: 5

tasks:
  count: 5000

servers:
  queue: fifo

policies: [random]

sweep:
  tasks.rate_per_s: [5, 20, 30, 40, 50, 60, 80, 120]
  tasks.budget: [1, 2, 3]
  cancellation.enabled: [false, true]
