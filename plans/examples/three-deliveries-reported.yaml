# The truck of three-deliveries.yaml, but now the driver says when each delivery
# is done. three-deliveries-reports.jsonl holds the reports of one such day.
name: three-deliveries-reported
unit: m

events:
  - {name: A_in, agent: truck7, data: {customer: A}}
  - {name: A_out, agent: truck7, observed: true, after: {event: A_in, min: 30, max: 45}}
  - {name: B_in, agent: truck7, data: {customer: B}}
  - {name: B_out, agent: truck7, observed: true, after: {event: B_in, min: 30, max: 45}}
  - {name: C_in, agent: truck7, data: {customer: C}}
  - {name: C_out, agent: truck7, observed: true, after: {event: C_in, min: 30, max: 45}}

constraints:
  - {name: drive to A, to: A_in, min: 60}
  - {name: A is due, to: A_out, max: 300}
  - {name: unload A, from: A_in, to: A_out, min: 30}

  - {name: drive to B, to: B_in, min: 75}
  - {name: B is due, to: B_out, max: 360}
  - {name: unload B, from: B_in, to: B_out, min: 30}

  - {name: drive to C, to: C_in, min: 90}
  - {name: C is due, to: C_out, max: 420}
  - {name: unload C, from: C_in, to: C_out, min: 30}

  - name: A and B in either order
    any:
      - {from: A_out, to: B_in, min: 60}
      - {from: B_out, to: A_in, min: 90}
  - name: B and C in either order
    any:
      - {from: B_out, to: C_in, min: 90}
      - {from: C_out, to: B_in, min: 120}
  - name: A and C in either order
    any:
      - {from: A_out, to: C_in, min: 120}
      - {from: C_out, to: A_in, min: 150}
