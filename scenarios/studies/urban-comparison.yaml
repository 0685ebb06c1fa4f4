# The paper's comparison under the standard radio, on three seeds. docs/guides/radio.md reads its results.
extends: urban
repeats: 1
tasks: {count: 10000}

policies:
  - context-oracle
  - date-v
  - {use: date-v, label: date-v-signal, context: [signal, deadline]}
  - mlinucb
  - ucb
  - random
  - {use: random, label: random-1, replicas: 1}

sweep:
  seed: [0, 1, 2]
