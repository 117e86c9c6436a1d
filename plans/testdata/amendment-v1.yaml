# Every key of an amendment of version 1, for the plan in v1.yaml.
add_events: [wash]
remove_events: [weigh]
add_constraints:
  - {name: wash last, from: gate, to: wash, min: 20}
remove_constraints: [2]
replace_constraints:
  - {constraint: 0, to: gate, max: 23:30}
hold:
  - {event: gate, until: 22:40}
pin:
  - {constraint: window of shop, disjunct: 1}
add_stops:
  - {truck: night, name: mill, service: 5, window: [04:00, 05:00], drive_in: {town: 10, depot: 12}, drive_out: {depot: 14}}
cancel_stops: [farm]
move_windows:
  - {stop: dairy, window: [23:00, 00:45]}
force: true
