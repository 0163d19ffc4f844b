description: When two firms' costs move together, can a pivot that reads the other's cost break even where constants cannot?
# The network follows Osogami, Wasserkrug and Shamash (IJCAI 2023), with figures of its own.
# The retailer resells at 1, less a cost of 0.1 or 0.5. Trade gains unless both costs are high.
market:
  kind: trading_network
  trades:
    - {name: order, seller: supplier, buyer: retailer}
  players:
    - name: supplier
      types:
        - {name: low, bundles: [{trades: [order], value: -0.2}]}
        - {name: high, bundles: [{trades: [order], value: -0.6}]}
    - name: retailer
      types:
        - {name: low, bundles: [{trades: [order], value: 0.9}]}
        - {name: high, bundles: [{trades: [order], value: 0.5}]}
prior:
  kind: joint
  profiles:
    - {types: [low, low], probability: 0.4}
    - {types: [low, high], probability: 0.1}
    - {types: [high, low], probability: 0.1}
    - {types: [high, high], probability: 0.4}
mechanisms:
  - {kind: constant_pivot}
  - {kind: clarke}
  - {kind: lp_pivot}
