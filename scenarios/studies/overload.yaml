# Where replication stops paying once the vehicles run out of CPU, at rising arrival rates.
# `random` always uses its whole budget, so the budget is the number of replicas.
# It runs on synthetic traffic; add --trace FILE for a real city. docs/findings/overload.md has the results.
version: 1
name: overload
repeats: 8

trace:
  loop: true  # so that a short trace has room for the spread
  start_spread_s: 86400

tasks:  # the paper's work, with so little data that the links can carry the highest rate
  duration_s: 40
  warm_up_s: 20
  input_mbit: 0.016
  result_mbit: 0.008

servers:
  queue: fifo
  unreliable: {share: 0.5, failure_probability: 0.4}  # one result in five is lost, so there is a reason to replicate

radio: {downlink_mbit_per_s: 12}
backhaul: {rate_mbit_per_s: 100}

policies: [random]
output: {records: first}

sweep:
  tasks.rate_per_s: [5, 20, 30, 40, 50, 60, 80, 120]
  tasks.budget: [1, 2, 3]
  cancellation.enabled: [false, true]
