# The paper's comparison of policies, with two stronger baselines that the paper does not have.
# It keeps a count, since the paper states its claims at numbers of tasks.
extends: paper
repeats: 20

policies:
  - oracle
  - context-oracle
  - date-v
  - mlinucb
  - {use: mlinucb, label: mlinucb-shared, shared: true}
  - ucb
  - random
  - {use: random, label: random-1, replicas: 1}
