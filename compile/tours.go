package compile

import (
	"context"
	"math/big"

	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/fleet/itinerary"
)

// outset returns the trucks of a part at time zero, on the best routes known.
func outset(part *form.Part) *itinerary.State { return itinerary.NewLayout(part).NewState(part.Routes) }

// compileTours looks for routes that work, beginning with the part's, and counts
// the labelings. If it finds none it keeps the best.
func compileTours(ctx context.Context, part *form.Part, forVerdict, forListing Budget) {
	trucks := outset(part)
	meter := func(budget Budget) *search.Meter { return &search.Meter{Left: int64(budget), Stop: ctx.Done()} }
	found, verdict := trucks.FindRoutes(meter(forVerdict))
	if verdict == search.Feasible {
		var witness *itinerary.Forecast
		witness, verdict = found.Witness(&search.Meter{Left: search.Unlimited})
		if verdict == search.Feasible {
			part.Witness = witness.Schedule()
		}
	}
	if verdict != search.Feasible {
		found = trucks.BestRoutes(found, meter(min(QuickBudget, forVerdict)))
	}
	part.Verdict = verdict
	part.Routes = found.Routes()
	part.Counted, part.AllCounted = new(big.Int), verdict == search.Infeasible
	if verdict == search.Feasible {
		// Even with no budget, a few steps show whether there is just one labeling.
		const fewSteps = 20_000
		part.Counted, part.AllCounted = found.Count(meter(max(forListing, fewSteps)))
	}
}
