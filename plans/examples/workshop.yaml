# Three parts share a lathe and a mill, and each machine takes one part at a time.
name: workshop
unit: m

events:
  - {name: shaft.turn, agent: lathe}
  - {name: shaft.mill, agent: mill}
  - {name: gear.turn, agent: lathe}
  - {name: gear.mill, agent: mill}
  - {name: flange.mill, agent: mill}
  - {name: flange.turn, agent: lathe}
  - {name: assemble, agent: bench}
  - {name: ship, agent: bench}

constraints:
  - {name: turn the shaft before milling it, from: shaft.turn, to: shaft.mill, min: 40}
  - {name: turn the gear before milling it, from: gear.turn, to: gear.mill, min: 25}
  - {name: mill the flange before turning it, from: flange.mill, to: flange.turn, min: 30}

  - name: shaft and gear share the lathe
    any:
      - {from: shaft.turn, to: gear.turn, min: 40}
      - {from: gear.turn, to: shaft.turn, min: 25}
  - name: shaft and flange share the lathe
    any:
      - {from: shaft.turn, to: flange.turn, min: 40}
      - {from: flange.turn, to: shaft.turn, min: 20}
  - name: gear and flange share the lathe
    any:
      - {from: gear.turn, to: flange.turn, min: 25}
      - {from: flange.turn, to: gear.turn, min: 20}

  - name: shaft and gear share the mill
    any:
      - {from: shaft.mill, to: gear.mill, min: 15}
      - {from: gear.mill, to: shaft.mill, min: 45}
  - name: shaft and flange share the mill
    any:
      - {from: shaft.mill, to: flange.mill, min: 15}
      - {from: flange.mill, to: shaft.mill, min: 30}
  - name: gear and flange share the mill
    any:
      - {from: gear.mill, to: flange.mill, min: 45}
      - {from: flange.mill, to: gear.mill, min: 30}

  - name: all parts are ready
    all:
      - {from: shaft.mill, to: assemble, min: 15}
      - {from: gear.mill, to: assemble, min: 45}
      - {from: flange.turn, to: assemble, min: 20}
  - {name: assembly, from: assemble, to: ship, min: 20}
  - name: catch one of the two vans
    priority: 1
    any:
      - {to: ship, min: 2h, max: 2h15m}
      - {to: ship, min: 2h45m, max: 3h}
