description: With 30 firms and too many profiles to list, can sampling show whether a supply chain's mediator can break even?
seed: 1
rounds: 2000
market:
  kind: supply_chain
  generate: {firms: 30, links: 100, types: 3}
estimator: {kind: shared, epsilon: 2, delta: 0.05}
mechanisms:
  - {kind: shifted_clarke}
