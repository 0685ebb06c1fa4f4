# The paper's comparison of policies under the standard radio. docs/findings/standard-radio.md has the results.
extends: urban
repeats: 5
tasks: {count: 10000}

policies:
  - context-oracle
  - date-v
  - {use: date-v, label: date-v-signal, context: [signal, deadline]}
  - mlinucb
  - ucb
  - random
  - {use: random, label: random-1, replicas: 1}
