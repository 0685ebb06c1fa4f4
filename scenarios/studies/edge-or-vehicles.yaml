# Do passing vehicles add anything to a server at the RSU? The paper's street, with load and density swept.
# docs/findings/edge-or-vehicles.md has the results.
extends: paper
name: edge-or-vehicles
repeats: 6

tasks:  # little data and much work, so that the CPUs run out before the links do
  duration_s: 30
  warm_up_s: 10
  input_mbit: 0.2
  result_mbit: 0.05
  megacycles: [1000, 3000]
  deadline_s: [1, 2.5]
  budget: 1
  replica_cost: 0

servers: {cpu_per: vehicle, queue: fifo, queue_limit: 0}  # a busy vehicle takes no more
edge: {cpu_ghz: 10, cores: 4, queue: fifo, queue_limit: 8}  # 20 tasks a second

radio: {shared: true, downlink_mbit_per_s: 12, uplink_mbit_per_s: 12}
backhaul: {shared: true, rate_mbit_per_s: 100}

policies:
  - {use: earliest, label: edge, offered: [edge]}
  - {use: earliest, label: vehicles, offered: [vehicle]}
  - {use: earliest, label: both}
output: {records: first}

sweep:
  tasks.rate_per_s: [10, 15, 20, 25, 30]
  servers.share: [0.25, 1]  # of about 10 vehicles in range
