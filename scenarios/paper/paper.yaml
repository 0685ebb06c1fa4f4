# The experiment of Chen and Xu's DATE-V paper, on the San Francisco cab trace.
# docs/background/model.md says which values are the paper's and why the others were chosen.
version: 1
name: paper
seed: 0
repeats: 10

trace:
  path: traces/cabspottingdata.tar.gz
  area: {x: [-122.42, -122.39], y: [37.74, 37.76]}
  max_gap_s: 180
  max_speed_m_per_s: 50
  overlay: {copies: 12, period_s: 86400}
  start: 2008-05-19T00:00:00Z
  start_spread_s: 86400

rsus:
  along:  # Cesar Chavez Street
    - [-122.4182, 37.7482]
    - [-122.4083, 37.7484]
    - [-122.4040, 37.7494]
    - [-122.3924, 37.7500]
  count: 12
  spacing_m: 200
  offset_m: 50
  radius_m: 300
  serving: [3]

tasks:
  count: 10000
  rate_per_s: 1
  input_mbit: 1
  result_mbit: 0.5
  megacycles: 200
  deadline_s: [1, 2.5]
  budget: 3
  replica_cost: 0.18  # fitted, so that random earns the paper's 0.14

servers:
  cpu_ghz: [1, 3]

feedback: delayed
context: [{distance: [0, 500]}, deadline]
policies: [oracle, context-oracle, date-v, mlinucb, ucb, random]
