package plans

// Amendment is one atomic change to the plan of a live run.
type Amendment struct {
	// Force applies the change even if it leaves no schedule.
	Force bool `json:"force,omitempty"`
}

// Amend returns a copy of the plan with the amendment applied. facts are the
// events that have taken place, which cannot be removed.
func (p *Plan) Amend(a Amendment, facts Times) (*Plan, error) { panic("in progress") }
