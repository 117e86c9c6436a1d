package plans

// Parse reads a plan in YAML or JSON. file names it in errors.
func Parse(file string, data []byte) (*Plan, error) { panic("in progress") }

// MarshalJSON writes the plan in the form that Parse reads.
func (p *Plan) MarshalJSON() ([]byte, error) { panic("in progress") }
