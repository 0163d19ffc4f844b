description: Can three districts choose between a bridge, a library and nothing, with no subsidy and none expecting to lose?
market:
  kind: table
  decisions: [nothing, bridge, library]
  players:  # Values are net of each district's share of the cost.
    - name: east
      types:
        - {name: commuters, values: {bridge: 9, library: -2}}
        - {name: families, values: {bridge: -1, library: 5}}
    - name: centre
      types:
        - {name: shops, values: {bridge: 4, library: 1}}
        - {name: students, values: {bridge: -3, library: 6}}
    - name: west
      types:
        - {name: farms, values: {bridge: 3, library: -3}}
        - {name: retired, values: {bridge: -4, library: 2}}
        - {name: thrifty, values: {bridge: -4, library: -4}}
