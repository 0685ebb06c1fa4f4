# Edge against cloud, after EdgeCloudSim's vehicular sample (sample_app5): a one-way loop with an RSU every 400 m,
# and three kinds of vehicle with a task each. docs/findings/cross-checks.md compares the delays.
version: 1
name: tiers
repeats: 5

trace:
  synthetic:
    vehicles: 100
    duration_s: 7200
    highway:
      length_m: 16000
      two_way: false
      speed_spread: 0
      speeds_m_per_s: [16.67, 16.67, 16.67, 16.67, 16.67, 11.11, 11.11, 11.11, 11.11, 5.56,  # 60, 40 and 20 km/h
                       5.56, 11.11, 11.11, 11.11, 11.11, 16.67, 16.67, 16.67, 16.67, 16.67,
                       16.67, 16.67, 16.67, 16.67, 16.67, 11.11, 11.11, 11.11, 11.11, 5.56,
                       5.56, 11.11, 11.11, 11.11, 11.11, 16.67, 16.67, 16.67, 16.67, 16.67]
  start_spread_s: 3000

rsus:
  along: [[0, 0], [16000, 0]]
  count: 40
  spacing_m: 400
  offset_m: 200
  radius_m: 250
  serving: all
  learner: shared

tasks:
  duration_s: 300
  warm_up_s: 10
  rate_per: vehicle
  class_per: vehicle
  budget: 1
  replica_cost: 0
  classes:  # 20 KB are 0.16 Mbit; sizes and work vary by 10%
    - {name: traffic, weight: 30, rate_per_s: 0.3333, deadline_s: 0.5,
       input_mbit: [0.144, 0.176], result_mbit: [0.144, 0.176], megacycles: [2700, 3300]}
    - {name: danger, weight: 35, rate_per_s: 0.2, deadline_s: 1,
       input_mbit: [0.288, 0.352], result_mbit: [0.144, 0.176], megacycles: [9000, 11000]}
    - {name: infotainment, weight: 35, rate_per_s: 0.0667, deadline_s: 1.5,
       input_mbit: [0.144, 0.176], result_mbit: [0.576, 0.704], megacycles: [18000, 22000]}

servers: {cpu_per: vehicle, queue: fifo}
edge: {cpu_ghz: 10, cores: 4, queue: fifo}
cloud: {cpu_ghz: 75, rate_mbit_per_s: 50, round_trip_s: 0}  # the sample runs without a round trip

radio: {shared: true, uplink_mbit_per_s: 10, downlink_mbit_per_s: 10}
backhaul: {shared: true, rate_mbit_per_s: 1000, round_trip_s: 0.01}

policies:
  - {use: random, label: edge, offered: [edge]}
  - {use: random, label: cloud, offered: [cloud]}
  - {use: random, label: edge-or-cloud, offered: [edge, cloud]}
