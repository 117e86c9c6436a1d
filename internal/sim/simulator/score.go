package simulator

// Score says how a run went, or on average how several did.
type Score struct {
	// Missed counts the stops begun after their window, and Late adds up by how much.
	Missed float64 `json:"missed"`
	Late   float64 `json:"late_ms"`
	// Drive adds up all drives, those to the tours' ends included.
	Drive float64 `json:"drive_ms"`
	// Overtime adds up how long after their shifts the trucks are back.
	Overtime float64 `json:"overtime_ms"`
	// Reordered counts the stops that did not follow the one planned before them.
	Reordered float64 `json:"reordered"`
	// Broken counts the broken constraints of any kind.
	Broken float64 `json:"broken"`
	// Unserved counts the stops that failed or that no truck took.
	Unserved float64 `json:"unserved"`
	// Handovers counts how often a stop went from one truck to another.
	Handovers float64 `json:"handovers"`
}

// Mean returns the mean of some scores, of which there is at least one.
func Mean(scores []Score) Score {
	mean := func(of func(Score) float64) (sum float64) {
		for _, s := range scores {
			sum += of(s)
		}
		return sum / float64(len(scores))
	}
	return Score{
		Missed:    mean(func(s Score) float64 { return s.Missed }),
		Late:      mean(func(s Score) float64 { return s.Late }),
		Drive:     mean(func(s Score) float64 { return s.Drive }),
		Overtime:  mean(func(s Score) float64 { return s.Overtime }),
		Reordered: mean(func(s Score) float64 { return s.Reordered }),
		Broken:    mean(func(s Score) float64 { return s.Broken }),
		Unserved:  mean(func(s Score) float64 { return s.Unserved }),
		Handovers: mean(func(s Score) float64 { return s.Handovers }),
	}
}
