name: sampled-design
description: >-
  A mediator can subsidise 32 traders by 3 a round, and may only sample the market to design its rule. At the same
  accuracy, which rule can it guarantee to be worth joining within that subsidy, and what does the guarantee cost?
seed: 1
market:
  kind: electricity
  generate: {players: 32, types: 8}
estimator: {kind: shared, epsilon: 0.1, delta: 0.05}
mechanisms:
  - {kind: constant_pivot, rho: -3}
  - {kind: shifted_clarke, rho: -3}
