remove_trucks: [van]
add_trucks:
  - {truck: spare, from: yard, skills: cold, rest: {after_driving: 4h, lasts: 30}, max_stops: 4}
move_shifts:
  - {truck: spare, shift: [60, null]}
move_stops:
  - {stop: eggs, truck: spare}
travel:
  legs: [[yard, farm, 12.5], [shop, dairy, null]]
add_stops:
  - {name: café, truck: spare, needs: [cold], lat: 0.05, lon: -0.125}
  - {name: again, truck: spare, retry_of: mill}
