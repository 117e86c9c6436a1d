# Five trucks share two docks. The dispatcher calls each in, and the driver says
# when the dock is clear again.
name: two-docks
unit: m

events:
  - {name: milk_in, agent: milk}
  - {name: milk_out, agent: milk, observed: true, after: {event: milk_in, min: 20, max: 30}}
  - {name: bread_in, agent: bread}
  - {name: bread_out, agent: bread, observed: true, after: {event: bread_in, min: 15, max: 25}}
  - {name: fruit_in, agent: fruit}
  - {name: fruit_out, agent: fruit, observed: true, after: {event: fruit_in, min: 30, max: 40}}
  - {name: fish_in, agent: fish}
  - {name: fish_out, agent: fish, observed: true, after: {event: fish_in, min: 20, max: 30}}
  - {name: post_in, agent: post}

constraints:
  - name: docks
    capacity: 2
    uses:
      - {from: milk_in, to: milk_out}
      - {from: bread_in, to: bread_out}
      - {from: fruit_in, to: fruit_out}
      - {from: fish_in, to: fish_out, lasts: 10}   # the dock is hosed down
      - {from: post_in, lasts: 5}

  - {name: milk must stay cold, to: milk_out, max: 45}
  - {name: the bakery opens, to: bread_out, max: 1h}
  - {name: fish arrives, to: fish_in, min: 20}
  - {name: fish must stay cold, to: fish_out, max: 1h15m}
  - {name: the post is collected, to: post_in, min: 1h, max: 1h30m}
