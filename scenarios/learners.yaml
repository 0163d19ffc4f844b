name: learners
description: Do traders who learn from their own results come to tell the truth, and what do their lies cost?
rounds: 100000
record: summary
market:
  kind: electricity
  players:
    - {name: hydro, types: [-1, -3, -5]}
    - {name: coal, types: [-2, -4, -6]}
    - {name: town, types: [3, 6, 9]}
    - {name: mill, types: [4, 7, 8]}
mechanisms:
  - {kind: shifted_clarke}
  - {kind: uniform_price}
  - {kind: pay_as_bid}
strategies:
  "*": {kind: learner}
