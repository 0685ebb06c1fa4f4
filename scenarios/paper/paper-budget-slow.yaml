# Reward against the budget where further replicas are worth more: they are cheaper, and servers are slower.
extends: paper-budget

tasks:
  replica_cost: 0.1

servers:
  cpu_ghz: [0.2, 1]
