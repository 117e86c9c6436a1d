# The demo's morning. With handover, the dispatcher may give a stop to another
# van when its own is held up or breaks down. Goods on board stay where they are.
name: city-day
unit: m
starts: 2027-03-15 08:00
zone: Europe/Berlin
handover: true

travel:
  places: [depot, bakery, florist, clinic, school, mill, canteen, printer, library, harbour, market, hotel]
  speed_kmh: 20
  coordinates:
    depot: [52.520, 13.400]
    bakery: [52.560, 13.370]
    florist: [52.565, 13.335]
    clinic: [52.545, 13.310]
    school: [52.520, 13.330]
    mill: [52.545, 13.470]
    canteen: [52.505, 13.490]
    printer: [52.490, 13.440]
    library: [52.500, 13.380]
    harbour: [52.460, 13.390]
    market: [52.480, 13.450]
    hotel: [52.490, 13.400]

tours:
  - truck: van1
    shift: [08:00, 11:30]
    from: depot
    to: depot
    capacity: 60
    stops:
      - {name: bakery, service: 10, window: [08:00, 09:00], delivery: 12, data: {door: back}}
      - {name: florist, service: 15, window: [08:00, 11:00], delivery: 8}
      - {name: clinic, service: 10, window: [08:30, 09:25], delivery: 5, priority: 1}
      - {name: school, service: 15, windows: [[09:00, 09:15], [10:00, 11:00]], delivery: 30}

  - truck: van2
    shift: [08:10, 11:30]
    from: depot
    to: depot
    capacity: 40
    stops:
      - {name: mill, service: 15, window: [08:15, 09:15], pickup: 35}
      - {name: canteen, service: 10, window: [08:45, 10:00], delivery: 35, picked_up_at: mill}
      - {name: printer, service: 10, window: [09:45, 10:45], pickup: 20}
      - {name: library, service: 10, window: [10:00, 11:15], delivery: 20, picked_up_at: printer}
      - {name: coffee, break: true, service: 15, window: [10:00, 11:15]}

  - truck: van3
    shift: [08:30, 11:30]
    from: depot
    to: depot
    stops:
      - {name: harbour, service: 20, window: [08:30, 09:30]}
      - {name: market, service: 10, window: [09:15, 09:45]}
      - {name: hotel, service: 10, window: [09:30, 10:05], delivery: 10}
