description: How large is Clarke's deficit when a workshop needs both a frame and a motor, and how much of it can fees recover?
market:
  kind: trading_network
  trades:
    - {name: frame, seller: welder, buyer: workshop}
    - {name: new-motor, seller: factory, buyer: workshop}
    - {name: used-motor, seller: courier, buyer: workshop}  # With the next trade, this makes a cycle.
    - {name: cargo-bike, seller: workshop, buyer: courier}
    - {name: town-bike, seller: workshop, buyer: shop}
  players:
    - name: welder
      types:
        - {name: idle, bundles: [{trades: [frame], value: -3}]}
        - {name: busy, bundles: [{trades: [frame], value: -6}]}
    - name: factory
      types:
        - {name: idle, bundles: [{trades: [new-motor], value: -4}]}
        - {name: busy, bundles: [{trades: [new-motor], value: -8}]}
    - name: workshop
      types:
        - name: full-service
          bundles:
            - {trades: [frame, new-motor, town-bike], value: -1}
            - {trades: [frame, new-motor, cargo-bike], value: -2}
            - {trades: [frame, used-motor, cargo-bike], value: -4}
        - name: new-parts-only
          bundles:
            - {trades: [frame, new-motor, town-bike], value: -2}
            - {trades: [frame, new-motor, cargo-bike], value: -3}
    - name: courier
      types:
        - {name: growing, bundles: [{trades: [cargo-bike], value: 19}, {trades: [cargo-bike, used-motor], value: 16}]}
        - {name: steady, bundles: [{trades: [cargo-bike], value: 12}, {trades: [cargo-bike, used-motor], value: 11}]}
    - name: shop
      types:
        - {name: summer, bundles: [{trades: [town-bike], value: 17}]}
        - {name: winter, bundles: [{trades: [town-bike], value: 10}]}
