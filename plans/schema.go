package plans

import _ "embed" // for the schema

//go:embed plan.schema.json
var schema string

// Schema returns the JSON Schema of plan files, for editors and other programs.
func Schema() []byte { return []byte(schema) }
