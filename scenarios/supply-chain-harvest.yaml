description: When one harvest decides both farms' supply, how much steadier is revenue under shifted Clarke than constant pivots?
market:
  kind: supply_chain
  links:
    - {seller: north-farm, buyer: mill, cost: 0.4}
    - {seller: south-farm, buyer: mill, cost: 0.25, capacity: 6}
    - {seller: south-farm, buyer: brewery, cost: 0.9, capacity: 2.5}
    - {seller: mill, buyer: bakery, cost: 0.3}
    - {seller: mill, buyer: brewery, cost: 0.35}
  players:
    - name: north-farm
      types:
        - {name: good, produce: [[2.1, 6], [3.4, 3]]}
        - {name: poor, produce: [[3.8, 3.5]]}
    - name: south-farm
      types:
        - {name: good, produce: [[2.4, 7.5]]}
        - {name: poor, produce: [[3.5, 2], [5.2, 2]]}
    - name: mill
      types:
        - {name: two-shifts, relay: [[0.6, 6], [1.1, 6]]}
        - {name: one-shift, relay: [[0.6, 6]]}
    - name: bakery
      types:
        - {name: busy, consume: [[8, 4], [5.5, 3]]}
        - {name: quiet, consume: [[7, 3.5]]}
    - name: brewery
      types:
        - {name: busy, consume: [[7.5, 5.5]]}
        - {name: quiet, consume: [[6, 2], [4.5, 2]]}
prior:
  kind: mixture
  states:
    - {name: wet, probability: 0.7, probabilities: {north-farm: [0.9, 0.1], south-farm: [0.8, 0.2]}}
    - {name: dry, probability: 0.3, probabilities: {north-farm: [0.2, 0.8], south-farm: [0.3, 0.7]}}
