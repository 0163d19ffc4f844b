name: waiting
description: With a target utility theta, how many rounds pass before a player's total is non-negative with probability 95%?
rounds: 4000
replications: 400
record: summary
market: {kind: electricity, generate: {players: 8, types: 8}}
mechanisms:
  - {kind: constant_pivot, theta: 0.2}
sweep:
  mechanisms.0.kind: [constant_pivot, shifted_clarke]
  mechanisms.0.theta: [0.05, 0.1, 0.2, 0.4, 0.8]
