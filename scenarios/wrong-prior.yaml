name: wrong-prior
description: The mediator expects calm and wind equally often, but it is windy four days in five. What happens to its budget?
rounds: 1000
replications: 100
record: summary
market:
  kind: electricity
  players:
    - name: wind
      types:
        - {name: calm, sell: [[0, 1]]}
        - {name: windy, sell: [[0, 3]]}
    - {name: gas, types: [{sell: [[40, 3]]}, {sell: [[60, 3]]}]}
    - {name: town, types: [{buy: [[100, 2]]}, {buy: [[100, 3]]}]}
prior: {kind: independent}
true_prior: {kind: independent, probabilities: {wind: [0.2, 0.8]}}
mechanisms:
  - {kind: constant_pivot}
  - {kind: shifted_clarke}
  - {kind: uniform_price}
budgets: {mediator: 5000, players: 500}
