# The setting of LTRA's authors, as far as their program gives it: vehicles on a highway offload to each other
# directly. docs/findings/cross-checks.md has the results and the values that had to be chosen.
version: 1
name: ltra-highway
repeats: 5

trace:
  synthetic: {vehicles: 60, duration_s: 3600, highway: {length_m: 3000, speeds_m_per_s: [25], two_way: false}}
  start_spread_s: 3000

rsus:  # one, which covers the whole road, since a task is born only at an RSU; it carries nothing
  at: [[1500, 0]]
  radius_m: 1600
  learner: per_vehicle

tasks:
  duration_s: 100
  warm_up_s: 100
  rate_per: vehicle
  rate_per_s: 1
  source_share: 0.2
  input_mbit: 0.6
  result_mbit: 0.03
  megacycles: 600
  deadline_s: 0.6
  budget: 2
  replica_cost: 0

servers:
  cpu_ghz: [0.46, 2.34]  # the mean and spread of 20 to 50% of 2 to 6 GHz
  cpu_per: vehicle
  queue: fifo

direct: {range_m: 300, rate_mbit_per_s: 6}

policies:
  - {use: ltra, label: authors-1, replicas: 1, beta: 1, exhaustive: true, forget_after_s: 0, offered: [direct]}
  - {use: ltra, label: authors-2, replicas: 2, beta: 1, exhaustive: true, forget_after_s: 0, offered: [direct]}
  - {use: ltra, label: ltra-1, replicas: 1, offered: [direct]}
  - {use: ltra, label: ltra-2, replicas: 2, offered: [direct]}
  - {use: random, label: random-1, replicas: 1, offered: [direct]}
  - {use: random, label: random-2, replicas: 2, offered: [direct]}
  - {use: earliest, offered: [direct]}
