# Work like that of EdgeCloudSim's vehicular sample: a loop of 40 RSUs, one replica a task, and a random choice.
version: 1
name: highway
repeats: 1

trace:
  synthetic: {vehicles: 1000, duration_s: 3600, highway: {length_m: 16000, two_way: false}}
  loop: true

rsus: {along: [[0, 0], [16000, 0]], count: 40, spacing_m: 400, offset_m: 200, radius_m: 250, serving: all}
tasks: {count: 600000, rate_per_s: 5, budget: 1}
servers: {queue: fifo, cpu_per: vehicle}
output: {records: none}
policies: [random]
