openapi: 3.1.0
info:
  title: dispatcher
  version: '1'
  description: |
    What `dispatcher serve --http-token TOKEN` serves under /api/. The bodies are those of the
    requests on NATS, so their schemas are in asyncapi.yaml. http.md says what they mean.
servers: [{url: 'http://127.0.0.1:8080'}]
security: [{token: []}]

paths:
  /api/runs:
    get:
      operationId: list
      summary: List the runs, those at risk first
      parameters: [{$ref: '#/components/parameters/finished'}, {$ref: '#/components/parameters/limit'}]
      responses:
        '200': {$ref: '#/components/responses/listing'}
        default: {$ref: '#/components/responses/refusal'}
  /api/runs/{run}:
    parameters: [{$ref: '#/components/parameters/run'}]
    get:
      operationId: status
      summary: Sum up a run
      responses:
        '200': {$ref: '#/components/responses/status'}
        default: {$ref: '#/components/responses/refusal'}
    post:
      operationId: start
      summary: Start a run
      parameters: [{$ref: '#/components/parameters/policy'}, {$ref: '#/components/parameters/starts'}, {$ref: '#/components/parameters/force'}]
      requestBody: {$ref: '#/components/requestBodies/plan'}
      responses:
        '200': {$ref: '#/components/responses/status'}
        default: {$ref: '#/components/responses/refusal'}
    put:
      operationId: startByPut
      summary: The same
      parameters: [{$ref: '#/components/parameters/policy'}, {$ref: '#/components/parameters/starts'}, {$ref: '#/components/parameters/force'}]
      requestBody: {$ref: '#/components/requestBodies/plan'}
      responses:
        '200': {$ref: '#/components/responses/status'}
        default: {$ref: '#/components/responses/refusal'}
  /api/runs/{run}/reports:
    parameters: [{$ref: '#/components/parameters/run'}]
    post:
      operationId: report
      summary: Report any event
      requestBody: {content: {application/json: {schema: {$ref: 'asyncapi.yaml#/components/schemas/report'}}}}
      responses:
        '200': {$ref: '#/components/responses/receipt'}
        default: {$ref: '#/components/responses/refusal'}
  /api/runs/{run}/amendments:
    parameters: [{$ref: '#/components/parameters/run'}]
    post:
      operationId: amend
      summary: Change the plan, or try a change
      requestBody: {content: {application/json: {schema: {$ref: 'asyncapi.yaml#/components/schemas/amendRequest'}}}}
      responses:
        '200': {$ref: '#/components/responses/amended'}
        default: {$ref: '#/components/responses/refusal'}
  /api/runs/{run}/query:
    parameters: [{$ref: '#/components/parameters/run'}]
    post:
      operationId: query
      summary: Ask a question
      requestBody: {content: {application/json: {schema: {$ref: 'asyncapi.yaml#/components/schemas/query'}}}}
      responses:
        '200': {$ref: '#/components/responses/answer'}
        default: {$ref: '#/components/responses/refusal'}
  /api/runs/{run}/cancel:
    parameters: [{$ref: '#/components/parameters/run'}]
    post:
      operationId: cancel
      summary: End a run
      responses:
        '200': {$ref: '#/components/responses/status'}
        default: {$ref: '#/components/responses/refusal'}
  /api/runs/{run}/inspection:
    parameters: [{$ref: '#/components/parameters/run'}]
    get:
      operationId: inspect
      summary: Facts, advice and notices
      responses:
        '200': {$ref: '#/components/responses/inspection'}
        default: {$ref: '#/components/responses/refusal'}
  /api/runs/{run}/plan:
    parameters: [{$ref: '#/components/parameters/run'}]
    get:
      operationId: plan
      summary: The plan as it is now
      responses:
        '200': {$ref: '#/components/responses/plan'}
        default: {$ref: '#/components/responses/refusal'}
  /api/runs/{run}/export:
    parameters: [{$ref: '#/components/parameters/run'}]
    get:
      operationId: export
      summary: The file that replay reads
      responses:
        '200': {$ref: '#/components/responses/recording'}
        default: {$ref: '#/components/responses/refusal'}
  /api/runs/{run}/advice:
    parameters: [{$ref: '#/components/parameters/run'}]
    get:
      operationId: advice
      summary: The whole run's windows and ETAs
      responses:
        '200': {$ref: '#/components/responses/advice'}
        default: {$ref: '#/components/responses/refusal'}
  /api/runs/{run}/records:
    parameters: [{$ref: '#/components/parameters/run'}]
    get:
      operationId: records
      summary: A page of records
      parameters: [{$ref: '#/components/parameters/after'}]
      responses:
        '200': {$ref: '#/components/responses/page'}
        default: {$ref: '#/components/responses/refusal'}
  /api/runs/{run}/events:
    parameters: [{$ref: '#/components/parameters/run'}]
    get:
      operationId: events
      summary: Follow all records
      parameters: [{$ref: '#/components/parameters/after'}, {$ref: '#/components/parameters/lastEvent'}]
      responses:
        '200': {$ref: '#/components/responses/events'}
        '204': {description: 'The run is over, and the reader has had every record.'}
        default: {$ref: '#/components/responses/refusal'}
  /api/runs/{run}/agents/{agent}/reports:
    parameters: [{$ref: '#/components/parameters/run'}, {$ref: '#/components/parameters/agent'}]
    post:
      operationId: agentReport
      summary: Report one of an agent's own events
      requestBody: {content: {application/json: {schema: {$ref: 'asyncapi.yaml#/components/schemas/report'}}}}
      responses:
        '200': {$ref: '#/components/responses/receipt'}
        default: {$ref: '#/components/responses/refusal'}
  /api/runs/{run}/agents/{agent}/advice:
    parameters: [{$ref: '#/components/parameters/run'}, {$ref: '#/components/parameters/agent'}]
    get:
      operationId: agentAdvice
      summary: An agent's windows and ETAs
      responses:
        '200': {$ref: '#/components/responses/advice'}
        default: {$ref: '#/components/responses/refusal'}
  /api/runs/{run}/agents/{agent}/records:
    parameters: [{$ref: '#/components/parameters/run'}, {$ref: '#/components/parameters/agent'}]
    get:
      operationId: agentRecords
      summary: A page of an agent's records
      parameters: [{$ref: '#/components/parameters/after'}]
      responses:
        '200': {$ref: '#/components/responses/page'}
        default: {$ref: '#/components/responses/refusal'}
  /api/runs/{run}/agents/{agent}/events:
    parameters: [{$ref: '#/components/parameters/run'}, {$ref: '#/components/parameters/agent'}]
    get:
      operationId: agentEvents
      summary: Follow an agent's records
      parameters: [{$ref: '#/components/parameters/after'}, {$ref: '#/components/parameters/lastEvent'}]
      responses:
        '200': {$ref: '#/components/responses/events'}
        '204': {description: 'The run is over, and the reader has had every record.'}
        default: {$ref: '#/components/responses/refusal'}
  /api/runs/{run}/agents/{agent}/link:
    parameters: [{$ref: '#/components/parameters/run'}, {$ref: '#/components/parameters/agent'}]
    post:
      operationId: link
      summary: Get a truck's link, which is made if it has none
      parameters: [{$ref: '#/components/parameters/validFor'}]
      responses:
        '200': {$ref: '#/components/responses/link'}
        default: {$ref: '#/components/responses/refusal'}
    delete:
      operationId: revoke
      summary: Revoke a truck's link
      responses:
        '204': {description: It has no link now.}
        default: {$ref: '#/components/responses/refusal'}

components:
  securitySchemes:
    token: {type: http, scheme: bearer}
  parameters:
    run: {name: run, in: path, required: true, schema: {type: string, pattern: '^[A-Za-z0-9_-]{1,64}$'}}
    agent: {name: agent, in: path, required: true, schema: {type: string, pattern: '^[A-Za-z0-9_-]{1,64}$'}}
    finished: {name: finished, in: query, schema: {type: boolean}}
    limit: {name: limit, in: query, schema: {type: integer, minimum: 0}}
    after: {name: after, in: query, description: The seq of the last record that the reader has., schema: {type: integer, minimum: 0}}
    lastEvent: {name: Last-Event-ID, in: header, description: 'The same, and it counts for more.', schema: {type: integer, minimum: 0}}
    validFor: {name: valid_for, in: query, description: 'How long a new link lasts, up to 168h.', schema: {type: string, default: 24h}}
    policy: {name: Dispatcher-Policy, in: header, schema: {enum: [robust, earliest]}}
    starts: {name: Dispatcher-Starts, in: header, schema: {const: now}}
    force: {name: Dispatcher-Force, in: header, schema: {const: 'true'}}
  requestBodies:
    plan:
      required: true
      content:
        application/json: {schema: {$ref: 'asyncapi.yaml#/components/schemas/plan'}}
        application/yaml: {schema: {$ref: 'asyncapi.yaml#/components/schemas/plan'}}
        application/octet-stream: {}
  responses:
    advice:
      description: The current advice.
      content: {application/json: {schema: {$ref: 'asyncapi.yaml#/components/schemas/advice'}}}
    amended:
      description: What the change has done or would do.
      content: {application/json: {schema: {$ref: 'asyncapi.yaml#/components/schemas/amended'}}}
    answer:
      description: The answer.
      content: {application/json: {schema: {$ref: 'asyncapi.yaml#/components/schemas/answer'}}}
    inspection:
      description: The run at this moment.
      content: {application/json: {schema: {$ref: 'asyncapi.yaml#/components/schemas/inspection'}}}
    listing:
      description: The runs.
      content: {application/json: {schema: {$ref: 'asyncapi.yaml#/components/schemas/listing'}}}
    page:
      description: The records.
      content: {application/json: {schema: {$ref: 'asyncapi.yaml#/components/schemas/page'}}}
    plan:
      description: The plan.
      content: {application/json: {schema: {$ref: 'asyncapi.yaml#/components/schemas/plan'}}}
    receipt:
      description: The report is in the journal.
      content: {application/json: {schema: {$ref: 'asyncapi.yaml#/components/schemas/receipt'}}}
    recording:
      description: The exported run.
      content: {application/json: {schema: {$ref: 'asyncapi.yaml#/components/schemas/recording'}}}
    status:
      description: The run's status.
      content: {application/json: {schema: {$ref: 'asyncapi.yaml#/components/schemas/status'}}}
    events:
      description: Server-sent events. Each has a record as its data, and that record's seq as its id.
      content: {text/event-stream: {schema: {type: string}}}
    link:
      description: The address of the driver's page.
      content:
        application/json:
          schema:
            type: object
            required: [url, expires]
            properties:
              url: {type: string, format: uri}
              expires: {type: string, format: date-time}
    refusal:
      description: Why not. http.md lists the status of each code.
      content: {application/json: {schema: {$ref: 'asyncapi.yaml#/components/schemas/refusal'}}}
