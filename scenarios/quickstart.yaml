# A short comparison on synthetic street traffic. Add --trace FILE to run it on your own vehicles.
# Keys left out have the paper's values; docs/reference/scenario.md lists them all.
version: 1
name: quickstart
seed: 0
repeats: 4

rsus:
  count: 12      # placed along the busiest roads; the busiest one serves
  radius_m: 300

tasks:
  count: 6000
  rate_per_s: 5
  deadline_s: [1, 2.5]
  budget: 3
  replica_cost: 0.18

servers:
  cpu_ghz: [1, 3]

feedback: delayed
context: [{distance: [0, 500]}, deadline]
policies: [oracle, context-oracle, date-v, mlinucb, ucb, random]
