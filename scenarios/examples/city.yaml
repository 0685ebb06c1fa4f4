# A whole network: every RSU takes tasks, vehicles queue them, the radio fades and the tasks are mixed.
# It runs on synthetic traffic; add --trace FILE for a real city. docs/guides/network.md explains the options.
version: 1
name: city
repeats: 5

trace:
  loop: true  # so that a short trace has room for the spread
  start_spread_s: 3600

rsus:
  count: 12
  serving: all
  learner: shared

tasks:
  duration_s: 480  # two cycles of the profile
  rate_per_s: 2
  rate_profile: {factors: [0.5, 1, 1.5, 1], step_s: 60}
  classes:
    - {name: perception, weight: 5, input_mbit: 0.4, result_mbit: 0.1, megacycles: 200, deadline_s: [0.5, 1]}
    - {name: routing, weight: 3, input_mbit: 1, result_mbit: 0.5, megacycles: 400, deadline_s: [1, 2.5]}
    - {name: mapping, weight: 1, input_mbit: 2, result_mbit: 1, megacycles: 1500, deadline_s: [2.5, 5], budget: 2}

servers:
  cpu_ghz: [1, 3]
  cpu_per: vehicle
  queue: fifo

radio:  # 10 MHz at 5.9 GHz
  vehicle_power_dbm: 23
  noise_dbm: -95           # thermal noise and a 9 dB noise figure
  reference_loss_db: 47.9  # free space at 1 m
  path_loss_exponent: 2.7
  interference_per_vehicle_dbm: -108
  fading: rayleigh
  shadowing_db: 4

policies: [oracle, date-v, random]
