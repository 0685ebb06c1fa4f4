# Where replication stops paying once the radio is shared: the paper's tasks at rising arrival rates.
# `random` always uses its whole budget, so the budget is the number of replicas.
# It runs on synthetic traffic; add --trace FILE for a real city. docs/findings/overload.md has the results.
version: 1
name: congestion
repeats: 10

trace:
  loop: true  # so that a short trace has room for the spread
  start_spread_s: 86400

tasks:
  duration_s: 120
  warm_up_s: 5

servers:
  queue: fifo
  unreliable: {share: 0.5, failure_probability: 0.4}  # one result in five is lost, so there is a reason to replicate

radio:  # 802.11p carries 3 to 27 Mbit/s in a 10 MHz channel; here each direction has one at 12
  shared: true
  downlink_mbit_per_s: 12
  uplink_mbit_per_s: 12

backhaul:  # wired
  shared: true
  rate_mbit_per_s: 100

policies: [random]
output: {records: first}

sweep:
  tasks.rate_per_s: [0.5, 1, 2, 3, 4, 6, 8]
  tasks.budget: [1, 2, 3]
  radio.multicast: [false, true]
