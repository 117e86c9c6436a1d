# Every key of a fleet that changes.
name: fleet
unit: m
handover: true
open_until: 8h
travel:
  places: [yard, farm, dairy, shop, mill]
  coordinates: {yard: [0, 0], farm: [0, 0.1], dairy: [0.1, 0.1], shop: [-0.1, 0], mill: [0, -0.25]}
  speed_kmh: 60
  legs: [[farm, yard, 30], [mill, shop, null]]
tours:
  - truck: van
    from: yard
    to: yard
    capacity: 10
    skills: [cold, lift]
    rest: {after_driving: 270, lasts: 45}
    max_stops: 5
    max_driving: 6h
    stops:
      - {name: farm, pickup: 2, needs: cold, pinned: true, home_at: 50}
      - {name: dairy, pickup: 3}
      - {name: van-rest1, anywhere: true, rest: true, service: 45}
      - {name: shop, delivery: 5, picked_up_at: [farm, dairy]}
      - {name: lunch, anywhere: true, service: 30, max_load: 0}
  - truck: wreck
    removed: true
    made: 1
    stops:
      - {name: mill, failed: true}
orders:
  - {name: flour, place: mill, delivery: 1, stranded: true, aboard: wreck}
  - {name: eggs, place: farm, window: [60, 90]}
