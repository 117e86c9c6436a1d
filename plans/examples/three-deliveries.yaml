# One truck, three customers, any order that fits. The numbers are those of
# Boerkoel and Durfee's example: of eight labelings, A-B-C and B-A-C work.
name: three-deliveries
unit: m

events: [A_in, A_out, B_in, B_out, C_in, C_out]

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
