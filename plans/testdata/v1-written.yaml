version: 1
name: every key
unit: m
starts: "2027-03-27T22:00:00+01:00"
zone: Europe/Berlin
events:
  - gate
  - name: weigh
    observed: true
    after: {event: gate, min: 1m30s, max: 10}
    agent: scale-1
    data: {dock: 4, code: "007", ok: true}
constraints:
  - {to: gate, min: 15, max: 60}
  - {name: weigh soon, priority: 2, from: gate, to: weigh, max: 15}
  - {expectation: true, from: gate, to: weigh, min: 1m30s}
  - name: before or after the dairy
    any:
      - {from: weigh, to: dairy.go, min: 0}
      - all:
          - {from: dairy.done, to: gate, min: -5}
          - {to: weigh, max: null}
  - {all: []}
tours:
  - truck: night
    shift: ["22:00", "06:00"]
    from: depot
    to: depot
    capacity: [10, 4]
    stops:
      - {name: dairy, service: 10, setup: 5, window: ["23:30", "00:30"], priority: 1, pickup: [3, 1]}
      - {name: rest, break: true, service: 30}
      - name: shop
        place: town
        windows: [["01:00", "01:30"], ["03:30", null]]
        delivery: [3, 1]
        picked_up_at: dairy
        data: [back door]
    travel: {places: [depot, dairy, town], times: [[0, 20, 35], [25, 0, 15m30s], [30, 15, 0]]}
  - truck: day
    from: yard
    keep_order: true
    stops:
      - {name: farm, delivery: 2}
    travel: {places: [yard, farm], legs: [[yard, farm, 60]]}
