# Three vans collect parcels around town, and may take work off each other.
name: couriers
unit: m
handover: true
open_until: 150
travel:
  places: [depot, bakery, chemist, florist, garage, hotel, library, market]
  speed_kmh: 20
  coordinates:
    depot: [52.500, 13.400]
    bakery: [52.520, 13.380]
    chemist: [52.535, 13.400]
    florist: [52.530, 13.430]
    garage: [52.505, 13.450]
    hotel: [52.485, 13.440]
    library: [52.475, 13.400]
    market: [52.490, 13.365]
tours:
  - truck: van1
    from: depot
    to: depot
    shift: [0, 240]
    capacity: 6
    stops:
      - {name: bakery, service: 10, window: [0, 45], pickup: 2}
      - {name: chemist, service: 10, window: [20, 70], pickup: 1}
      - {name: florist, service: 10, window: [40, 100], delivery: 2, picked_up_at: bakery}
  - truck: van2
    from: depot
    to: depot
    shift: [0, 240]
    capacity: 6
    stops:
      - {name: garage, service: 15, window: [0, 60], pickup: 1}
      - {name: hotel, service: 10, window: [30, 120], pickup: 2}
  - truck: van3
    from: depot
    to: depot
    shift: [0, 240]
    capacity: 6
    stops:
      - {name: library, service: 10, window: [0, 60], pickup: 1}
      - {name: market, service: 10, window: [30, 120], pickup: 1}
