# A morning of three vans. Each has its stops in the order that an optimiser
# gave; the dispatcher changes that order when a window comes under threat.
name: city-fleet
unit: m
starts: 2027-03-15 08:00
zone: Europe/Berlin

tours:
  - truck: van1
    shift: [08:00, 11:30]
    from: depot
    to: depot
    capacity: 60
    stops:
      - {name: bakery, service: 10, window: [08:00, 09:00], delivery: 12, data: {door: back}}
      - {name: florist, service: 15, window: [08:00, 11:00], delivery: 8}
      - {name: clinic, service: 10, window: [08:30, 09:30], delivery: 5, priority: 1}
      - {name: school, service: 15, windows: [[09:00, 09:15], [10:00, 11:00]], delivery: 30}
    travel:
      places: [depot, bakery, florist, clinic, school]
      times:
        - [0, 15, 20, 27, 18]
        - [16, 0, 8, 15, 20]
        - [21, 9, 0, 10, 14]
        - [26, 16, 11, 0, 12]
        - [18, 21, 14, 12, 0]

  - truck: van2
    shift: [08:10, 11:30]
    from: depot
    to: depot
    capacity: 40
    stops:
      - {name: mill, service: 15, window: [08:15, 09:15], pickup: 35}
      - {name: canteen, service: 15, window: [08:45, 10:00], delivery: 35, picked_up_at: mill}
      - {name: coffee, break: true, service: 15, window: [09:15, 10:30]}
      - {name: printer, service: 10, window: [09:30, 10:45], pickup: 20}
      - {name: library, service: 10, window: [10:00, 11:15], delivery: 20, picked_up_at: printer}
    travel:
      places: [depot, mill, canteen, printer, library]
      times:
        - [0, 18, 25, 20, 12]
        - [19, 0, 20, 26, 24]
        - [24, 22, 0, 12, 18]
        - [21, 25, 13, 0, 14]
        - [12, 24, 17, 15, 0]

  - truck: van3
    shift: [08:30, 11:30]
    from: depot
    to: depot
    stops:
      - {name: harbour, service: 20, window: [08:30, 09:30]}
      - {name: market, service: 15, window: [09:15, 10:05]}
      - {name: hotel, service: 10, window: [10:00, 11:00]}
    travel:
      places: [depot, harbour, market, hotel]
      times:
        - [0, 22, 17, 14]
        - [24, 0, 15, 26]
        - [17, 16, 0, 13]
        - [15, 25, 12, 0]
