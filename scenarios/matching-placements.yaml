description: Can a clearing house place four graduates in three clinics, break even, and leave nobody expecting a loss?
market:
  kind: matching
  left:
    - name: graduate-a
      types:
        - {name: urban, values: {city: 9, coast: 5, hills: 2}}
        - {name: rural, values: {city: 4, coast: 6, hills: 8}}
    - name: graduate-b
      types:
        - {name: urban, values: {city: 10, coast: 4}}
        - {name: rural, values: {city: 5, coast: 8}}
    - name: graduate-c
      types:
        - {name: keen, values: {city: 8, coast: 8, hills: 7}}
        - {name: wavering, values: {city: 4, coast: 3, hills: -1}}
    - name: graduate-d
      types:
        - {name: urban, values: {city: 8, hills: 3}}
        - {name: rural, values: {city: 3, hills: 9}}
  right:  # Training a graduate is a cost, and a clinic that is short of staff gains instead.
    - name: city
      capacity: 2
      types:
        - {name: quiet, values: {graduate-a: -2, graduate-b: -3, graduate-c: -2, graduate-d: -1}}
        - {name: busy, values: {graduate-a: -4, graduate-b: -5, graduate-c: -5, graduate-d: -3}}
    - name: coast
      types:
        - {name: staffed, values: {graduate-a: -3, graduate-b: -2, graduate-c: -4}}
        - {name: short, values: {graduate-a: 1, graduate-b: 2, graduate-c: 1}}
    - name: hills
      types:
        - {name: staffed, values: {graduate-a: -2, graduate-c: -2, graduate-d: -3}}
        - {name: short, values: {graduate-a: 2, graduate-c: 3, graduate-d: 1}}
