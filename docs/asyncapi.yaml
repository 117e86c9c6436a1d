asyncapi: 3.0.0
info:
  title: dispatcher
  version: '1'
  description: |
    The subjects and messages of `dispatcher serve`, from the daemon's side.
    protocol.md says what they mean. Later releases may add fields and types of
    record, which readers skip. A request with an unknown field is refused.
defaultContentType: application/json
servers:
  local: {host: '127.0.0.1:4222', protocol: nats}

channels:
  recordFeed:
    address: dispatch.{run}.{type}.{agent}
    parameters:
      run: {$ref: '#/components/parameters/run'}
      type: {$ref: '#/components/parameters/type'}
      agent: {$ref: '#/components/parameters/agent'}
    messages:
      record: {$ref: '#/components/messages/record'}
  adviceFeed:
    address: dispatcher.advice.{run}.{agent}
    parameters:
      run: {$ref: '#/components/parameters/run'}
      agent: {$ref: '#/components/parameters/agent'}
    messages:
      advice: {$ref: '#/components/messages/advice'}
  start:
    address: dispatcher.api.start.{run}
    parameters:
      run: {$ref: '#/components/parameters/run'}
    messages:
      planFile: {$ref: '#/components/messages/planFile'}
      compiledFile: {$ref: '#/components/messages/compiledFile'}
  report:
    address: dispatcher.api.report.{run}.{agent}
    parameters:
      run: {$ref: '#/components/parameters/run'}
      agent: {$ref: '#/components/parameters/agent'}
    messages:
      report: {$ref: '#/components/messages/report'}
  amend:
    address: dispatcher.api.amend.{run}
    parameters:
      run: {$ref: '#/components/parameters/run'}
    messages:
      amendRequest: {$ref: '#/components/messages/amendRequest'}
  cancel:
    address: dispatcher.api.cancel.{run}
    parameters:
      run: {$ref: '#/components/parameters/run'}
    messages:
      empty: {$ref: '#/components/messages/empty'}
  list:
    address: dispatcher.api.list
    messages:
      listRequest: {$ref: '#/components/messages/listRequest'}
  status:
    address: dispatcher.api.status.{run}
    parameters:
      run: {$ref: '#/components/parameters/run'}
    messages:
      empty: {$ref: '#/components/messages/empty'}
  inspect:
    address: dispatcher.api.inspect.{run}
    parameters:
      run: {$ref: '#/components/parameters/run'}
    messages:
      empty: {$ref: '#/components/messages/empty'}
  plan:
    address: dispatcher.api.plan.{run}
    parameters:
      run: {$ref: '#/components/parameters/run'}
    messages:
      empty: {$ref: '#/components/messages/empty'}
  query:
    address: dispatcher.api.query.{run}
    parameters:
      run: {$ref: '#/components/parameters/run'}
    messages:
      query: {$ref: '#/components/messages/query'}
  advice:
    address: dispatcher.api.advice.{run}.{agent}
    parameters:
      run: {$ref: '#/components/parameters/run'}
      agent: {$ref: '#/components/parameters/agent'}
    messages:
      empty: {$ref: '#/components/messages/empty'}
  records:
    address: dispatcher.api.records.{run}.{agent}
    parameters:
      run: {$ref: '#/components/parameters/run'}
      agent: {$ref: '#/components/parameters/agent'}
    messages:
      pageRequest: {$ref: '#/components/messages/pageRequest'}
  export:
    address: dispatcher.api.export.{run}
    parameters:
      run: {$ref: '#/components/parameters/run'}
    messages:
      empty: {$ref: '#/components/messages/empty'}
  inbox:
    description: The reply subject of the request.
    messages:
      status: {$ref: '#/components/messages/status'}
      receipt: {$ref: '#/components/messages/receipt'}
      amended: {$ref: '#/components/messages/amended'}
      listing: {$ref: '#/components/messages/listing'}
      inspection: {$ref: '#/components/messages/inspection'}
      plan: {$ref: '#/components/messages/plan'}
      answer: {$ref: '#/components/messages/answer'}
      advice: {$ref: '#/components/messages/advice'}
      page: {$ref: '#/components/messages/page'}
      recording: {$ref: '#/components/messages/recording'}
      refusal: {$ref: '#/components/messages/refusal'}

operations:
  recordFeed:
    action: send
    summary: What a run decided or learned. The stream DISPATCHER_RECORDS keeps these.
    channel: {$ref: '#/channels/recordFeed'}
  adviceFeed:
    action: send
    summary: Windows, expected times and the deadline, as they change.
    channel: {$ref: '#/channels/adviceFeed'}
  start:
    action: receive
    summary: Start a run. The same plan under the same id again changes nothing, compiled or not.
    channel: {$ref: '#/channels/start'}
    reply:
      channel: {$ref: '#/channels/inbox'}
      messages: [$ref: '#/channels/inbox/messages/status', $ref: '#/channels/inbox/messages/refusal']
  report:
    action: receive
    summary: Say that an observed event took place, or when it is expected. The reply comes once it is in the journal.
    channel: {$ref: '#/channels/report'}
    reply:
      channel: {$ref: '#/channels/inbox'}
      messages: [$ref: '#/channels/inbox/messages/receipt', $ref: '#/channels/inbox/messages/refusal']
  amend:
    action: receive
    summary: Change the plan of a live run, or see what a change would do. For a new stop that is a quote.
    channel: {$ref: '#/channels/amend'}
    reply:
      channel: {$ref: '#/channels/inbox'}
      messages: [$ref: '#/channels/inbox/messages/amended', $ref: '#/channels/inbox/messages/refusal']
  cancel:
    action: receive
    summary: End a run.
    channel: {$ref: '#/channels/cancel'}
    reply:
      channel: {$ref: '#/channels/inbox'}
      messages: [$ref: '#/channels/inbox/messages/status', $ref: '#/channels/inbox/messages/refusal']
  list:
    action: receive
    summary: List the runs of every daemon.
    channel: {$ref: '#/channels/list'}
    reply:
      channel: {$ref: '#/channels/inbox'}
      messages: [$ref: '#/channels/inbox/messages/listing', $ref: '#/channels/inbox/messages/refusal']
  status:
    action: receive
    summary: Sum up a run.
    channel: {$ref: '#/channels/status'}
    reply:
      channel: {$ref: '#/channels/inbox'}
      messages: [$ref: '#/channels/inbox/messages/status', $ref: '#/channels/inbox/messages/refusal']
  inspect:
    action: receive
    summary: Get a run's facts and latest advice.
    channel: {$ref: '#/channels/inspect'}
    reply:
      channel: {$ref: '#/channels/inbox'}
      messages: [$ref: '#/channels/inbox/messages/inspection', $ref: '#/channels/inbox/messages/refusal']
  plan:
    action: receive
    summary: Get the plan as amended so far.
    channel: {$ref: '#/channels/plan'}
    reply:
      channel: {$ref: '#/channels/inbox'}
      messages: [$ref: '#/channels/inbox/messages/plan', $ref: '#/channels/inbox/messages/refusal']
  query:
    action: receive
    summary: Ask when events can take place, and what if.
    channel: {$ref: '#/channels/query'}
    reply:
      channel: {$ref: '#/channels/inbox'}
      messages: [$ref: '#/channels/inbox/messages/answer', $ref: '#/channels/inbox/messages/refusal']
  advice:
    action: receive
    summary: Get the current advice.
    channel: {$ref: '#/channels/advice'}
    reply:
      channel: {$ref: '#/channels/inbox'}
      messages: [$ref: '#/channels/inbox/messages/advice', $ref: '#/channels/inbox/messages/refusal']
  records:
    action: receive
    summary: Fetch the records that follow one.
    channel: {$ref: '#/channels/records'}
    reply:
      channel: {$ref: '#/channels/inbox'}
      messages: [$ref: '#/channels/inbox/messages/page', $ref: '#/channels/inbox/messages/refusal']
  export:
    action: receive
    summary: Get the file that `dispatcher replay` reads.
    channel: {$ref: '#/channels/export'}
    reply:
      channel: {$ref: '#/channels/inbox'}
      messages: [$ref: '#/channels/inbox/messages/recording', $ref: '#/channels/inbox/messages/refusal']

components:
  parameters:
    run: {description: '1 to 64 letters, digits, - or _.'}
    agent: {description: 'An agent of the plan, or _ for none in particular.'}
    type: {description: The type of the record.}

  messages:
    record:
      headers:
        type: object
        properties:
          Dispatcher-Previous: {type: string, description: "The seq of the run's last record for the same agent, or 0."}
          Nats-Msg-Id: {type: string}
          Nats-Expected-Stream: {type: string, description: "On a live record only. It keeps the stream from storing it out of turn; drop it before you pass the record on."}
      payload: {$ref: '#/components/schemas/record'}
    planFile:
      contentType: application/yaml
      description: A plan file, in YAML or JSON.
      headers:
        type: object
        properties:
          Dispatcher-Policy: {enum: [robust, earliest]}
          Dispatcher-Starts: {const: now}
          Dispatcher-Force: {const: 'true', description: Start a plan that has no schedule or no verdict.}
          Dispatcher-Object: {type: string, description: The object in DISPATCHER_PARCELS that holds a file too large for a message.}
      payload: {$ref: '#/components/schemas/plan'}
    compiledFile:
      contentType: application/octet-stream
      description: A file from `dispatcher compile -o`. The daemon tells it by its first bytes, 89 44 54 50.
      headers: {$ref: '#/components/messages/planFile/headers'}
      payload: {type: string, format: binary}
    empty:
      payload: {type: 'null'}
    refusal:
      headers:
        type: object
        required: [Dispatcher-Error]
        properties:
          Dispatcher-Error: {$ref: '#/components/schemas/code'}
      payload: {$ref: '#/components/schemas/refusal'}
    advice: {payload: {$ref: '#/components/schemas/advice'}}
    report: {payload: {$ref: '#/components/schemas/report'}}
    receipt: {payload: {$ref: '#/components/schemas/receipt'}}
    amendRequest: {payload: {$ref: '#/components/schemas/amendRequest'}}
    amended: {payload: {$ref: '#/components/schemas/amended'}}
    listRequest: {payload: {$ref: '#/components/schemas/listRequest'}}
    listing: {payload: {$ref: '#/components/schemas/listing'}}
    status: {payload: {$ref: '#/components/schemas/status'}}
    inspection: {payload: {$ref: '#/components/schemas/inspection'}}
    plan: {payload: {$ref: '#/components/schemas/plan'}}
    query: {payload: {$ref: '#/components/schemas/query'}}
    answer: {payload: {$ref: '#/components/schemas/answer'}}
    pageRequest: {payload: {$ref: '#/components/schemas/pageRequest'}}
    page: {payload: {$ref: '#/components/schemas/page'}}
    recording: {payload: {$ref: '#/components/schemas/recording'}}

  schemas:
    time: {type: integer, description: Milliseconds from the run's start.}
    end: {type: [integer, 'null'], description: 'Milliseconds, or null for an open end.'}
    instant: {type: string, format: date-time}
    events: {type: array, items: {type: string}}
    indexes: {type: array, items: {type: integer, minimum: 0}}
    pair: {type: array, items: {type: string}, minItems: 2, maxItems: 2}
    times: {type: object, additionalProperties: {$ref: '#/components/schemas/time'}}
    intervals: {type: array, items: {type: array, items: {$ref: '#/components/schemas/end'}, minItems: 2, maxItems: 2}}
    plan: {type: object, description: '`dispatcher schema` prints its schema.'}
    amendment: {type: object, description: The keys of amendments.md.}
    recording:
      type: object
      required: [format, version, run, plan, options, steps]
      description: It also has `compiled`, a compiled file in base64, if the run's journal has one.
    code: {enum: [invalid, no_run, exists, forbidden, finished, infeasible, undecided, limit, busy, unavailable, internal]}
    concessions:
      type: array
      items:
        type: object
        required: [index, name, by_ms]
        properties: {index: {type: integer}, name: {type: string}, by_ms: {$ref: '#/components/schemas/end'}}
    routes:
      type: array
      items: {type: object, required: [truck, stops], properties: {truck: {type: string}, stops: {type: array, items: {type: string}}}}
    outcome: {enum: [failed], description: Nothing was loaded or unloaded. Left out if the stop was served.}
    note: {type: string, maxLength: 1000, description: "A user's text, of at most 1,000 bytes. Escape it where you show it."}
    offer:
      type: object
      required: [truck, place, eta_ms]
      properties: {truck: {type: string}, place: {type: integer}, eta_ms: {$ref: '#/components/schemas/time'}, late_ms: {$ref: '#/components/schemas/time'}}
    placed:
      type: array
      items:
        type: object
        required: [stop, truck, place, eta_ms]
        properties:
          stop: {type: string}
          truck: {type: string}
          place: {type: integer, description: Counts from 1 among the stops that the truck has not left for.}
          eta_ms: {type: integer, description: When the service would begin.}
          late_ms: {type: integer, description: How long after its window that is.}
          others: {type: array, items: {$ref: '#/components/schemas/offer'}, description: 'The next best trucks, in a dry run.'}
    stranded:
      type: array
      items: {type: object, required: [stop, reason], properties: {stop: {type: string}, reason: {type: string}}}
    moves:
      type: array
      items: {type: object, required: [stop, to], properties: {stop: {type: string}, from: {type: string}, to: {type: string}}}
    gain:
      type: object
      description: What a handover is expected to save, over all its trucks. A negative figure is a cost.
      required: [misses, late_ms, driving_ms]
      properties: {misses: {type: number}, late_ms: {type: integer}, driving_ms: {type: integer}}
    cited:
      type: array
      items: {type: object, required: [index, name], properties: {index: {type: integer}, name: {type: string}}}
    conflict:
      type: object
      required: [constraints, miss_ms, irreducible, message]
      properties:
        constraints: {$ref: '#/components/schemas/cited'}
        expectations: {$ref: '#/components/schemas/events'}
        facts_ms: {$ref: '#/components/schemas/times'}
        miss_ms: {$ref: '#/components/schemas/end'}
        irreducible: {type: boolean}
        overload:
          type: object
          description: More work on one resource than there is time for.
          required: [events, work_ms, from_ms, until_ms, capacity]
          properties:
            resource: {type: string}
            events: {$ref: '#/components/schemas/events'}
            work_ms: {type: integer, description: The sum of each use's length times its amount.}
            from_ms: {type: integer}
            until_ms: {type: integer}
            capacity: {type: integer, minimum: 1}
        message: {type: string}
    record:
      type: object
      required: [seq, type, at_ms]
      properties:
        seq: {type: integer, minimum: 1}
        type: {type: string, examples: [fire, report, implied, warning, violation, repair, cleared, reroute, handover, withdraw, expect, amend, done]}
        at_ms: {$ref: '#/components/schemas/time'}
        run: {type: string, description: Left out inside an inspection.}
        time: {$ref: '#/components/schemas/instant'}
        event: {type: string}
        agent: {type: string}
        data: {description: The event's data in the plan.}
        corrects_ms: {$ref: '#/components/schemas/time'}
        outcome: {$ref: '#/components/schemas/outcome'}
        note: {$ref: '#/components/schemas/note'}
        expected_ms: {$ref: '#/components/schemas/time'}
        deadline_ms: {$ref: '#/components/schemas/time'}
        events: {$ref: '#/components/schemas/events'}
        conflict: {$ref: '#/components/schemas/conflict'}
        given_up: {$ref: '#/components/schemas/concessions'}
        restored: {$ref: '#/components/schemas/indexes'}
        amendment: {$ref: '#/components/schemas/amendment'}
        placed: {$ref: '#/components/schemas/placed'}
        stranded: {$ref: '#/components/schemas/stranded'}
        moves: {$ref: '#/components/schemas/moves'}
        gain: {$ref: '#/components/schemas/gain'}
        broken: {$ref: '#/components/schemas/indexes'}
        unserved: {type: array, items: {type: string}, description: The stops that failed or that no truck could take.}
        cancelled: {type: boolean}
        message: {type: string}
        truncated: {type: boolean}
    answer:
      type: object
      required: [now_ms, feasible, exact, windows_ms, enabled, deadline_ms]
      properties:
        now_ms: {$ref: '#/components/schemas/time'}
        feasible: {type: boolean}
        exact: {type: boolean}
        windows_ms: {$ref: '#/components/schemas/windows'}
        enabled: {$ref: '#/components/schemas/events'}
        deadline_ms: {$ref: '#/components/schemas/end'}
        due: {$ref: '#/components/schemas/events'}
        schedule_ms: {$ref: '#/components/schemas/times'}
        labelings: {$ref: '#/components/schemas/labelings'}
        given_up: {$ref: '#/components/schemas/concessions'}
        conflict: {$ref: '#/components/schemas/indexes'}
        explanation: {$ref: '#/components/schemas/conflict'}
        routes: {$ref: '#/components/schemas/routes'}
        misses: {$ref: '#/components/schemas/concessions'}
        gap_ms: {$ref: '#/components/schemas/intervals'}
        before: {type: boolean}
        why:
          type: object
          required: [event, possible, message]
          properties: {event: {type: string}, possible: {type: boolean}, conflict: {$ref: '#/components/schemas/conflict'}, message: {type: string}}
        network:
          type: array
          items: {type: object, properties: {from: {type: string}, to: {type: string}, gap_ms: {$ref: '#/components/schemas/intervals'}}}
    labelings:
      type: object
      required: [count, complete, sum]
      properties: {count: {type: string, pattern: '^[0-9]+$'}, complete: {type: boolean}, sum: {type: integer}}
    windows: {type: object, additionalProperties: {$ref: '#/components/schemas/intervals'}}
    advice:
      type: object
      required: [run, as_of, now_ms, feasible, exact, windows_ms, enabled, deadline_ms]
      properties:
        run: {type: string}
        agent: {type: string}
        as_of: {type: integer, description: The seq of the last record that it takes into account.}
        now_ms: {$ref: '#/components/schemas/time'}
        feasible: {type: boolean}
        exact: {type: boolean}
        windows_ms: {$ref: '#/components/schemas/windows'}
        enabled: {$ref: '#/components/schemas/events'}
        deadline_ms: {$ref: '#/components/schemas/end'}
        due: {$ref: '#/components/schemas/events'}
        schedule_ms: {$ref: '#/components/schemas/times'}
        labelings: {$ref: '#/components/schemas/labelings'}
        given_up: {$ref: '#/components/schemas/concessions'}
        conflict: {$ref: '#/components/schemas/indexes'}
        explanation: {$ref: '#/components/schemas/conflict'}
        routes: {$ref: '#/components/schemas/routes'}
        misses: {$ref: '#/components/schemas/concessions'}
        truncated: {type: boolean}
    report:
      type: object
      required: [event]
      properties:
        event: {type: string}
        at_ms: {$ref: '#/components/schemas/time'}
        time: {$ref: '#/components/schemas/instant'}
        correction: {type: boolean}
        outcome: {$ref: '#/components/schemas/outcome'}
        note: {$ref: '#/components/schemas/note'}
        expected: {type: boolean, description: 'The event is still to come, and at_ms or time says when.'}
    receipt:
      type: object
      required: [event, at_ms]
      properties: {event: {type: string}, at_ms: {$ref: '#/components/schemas/time'}, repeat: {type: boolean}, expected: {type: boolean}}
    amendRequest:
      type: object
      required: [amendment]
      properties: {amendment: {$ref: '#/components/schemas/amendment'}, id: {type: string, maxLength: 128}, dry_run: {type: boolean}}
    amended:
      type: object
      properties:
        seq: {type: integer}
        outlook: {$ref: '#/components/schemas/answer'}
        placed: {$ref: '#/components/schemas/placed'}
        stranded: {$ref: '#/components/schemas/stranded'}
    query:
      type: object
      properties:
        at_ms: {$ref: '#/components/schemas/time'}
        did_ms: {$ref: '#/components/schemas/times'}
        gap: {$ref: '#/components/schemas/pair'}
        before: {$ref: '#/components/schemas/pair'}
        why: {type: string}
        schedule: {type: boolean}
        network: {type: boolean}
        labelings: {type: boolean}
        truck: {type: string}
        budget: {type: integer}
    status:
      type: object
      required: [run, state, policy, clock, now_ms, deadline_ms, happened, events, last_seq, amendments]
      properties:
        run: {type: string}
        plan_name: {type: string}
        state: {enum: [on_track, warned, violated, met, broken, cancelled]}
        trouble: {type: string}
        policy: {type: string}
        clock: {type: object, required: [origin, speed], properties: {origin: {$ref: '#/components/schemas/instant'}, speed: {type: number}}}
        starts: {$ref: '#/components/schemas/instant'}
        now_ms: {$ref: '#/components/schemas/time'}
        deadline_ms: {$ref: '#/components/schemas/end'}
        happened: {type: integer}
        events: {type: integer}
        last_seq: {type: integer}
        amendments: {type: integer}
        plan_seq: {type: integer, description: The last_seq when the plan last changed.}
        stranded: {type: integer, description: 'How many stops a live run was meant to serve, and no truck has.'}
        unserved: {type: integer, description: How many stops the done record lists as unserved.}
        owner: {type: string}
    listRequest:
      type: object
      properties: {finished: {type: boolean}, limit: {type: integer, minimum: 0, maximum: 100000}}
    listing:
      type: object
      required: [runs, live]
      properties:
        runs: {type: array, items: {$ref: '#/components/schemas/status'}}
        live: {type: integer}
        unreachable: {type: array, items: {type: string}}
    inspection:
      type: object
      required: [status, facts_ms]
      properties:
        status: {$ref: '#/components/schemas/status'}
        facts_ms: {$ref: '#/components/schemas/times'}
        implied: {$ref: '#/components/schemas/events'}
        broken: {$ref: '#/components/schemas/cited'}
        advice: {$ref: '#/components/schemas/advice'}
        notices: {type: array, items: {$ref: '#/components/schemas/record'}}
    pageRequest:
      type: object
      properties: {after: {type: integer, minimum: 0}}
    page:
      type: object
      required: [records]
      properties: {records: {type: array, items: {$ref: '#/components/schemas/record'}}, more: {type: boolean}, over: {type: boolean}}
    refusal:
      type: object
      required: [error]
      properties:
        error:
          type: object
          required: [code, message]
          properties: {code: {$ref: '#/components/schemas/code'}, message: {type: string}, conflict: {$ref: '#/components/schemas/conflict'}}
