# A replica's probability of success against its context, from the records of the candidates that Random chose.
extends: paper
repeats: 10
output: {detail_repeats: 0}

tasks:
  duration_s: 3000

policies: [random]
