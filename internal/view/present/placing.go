package present

import (
	"fmt"
	"strings"

	"github.com/dispatcher/dispatcher/dispatch"
)

// Placing writes which truck has each stop and when, the next best trucks, what
// is stranded, and what the run has given up.
func (p *Printer) Placing(placing dispatch.Placing, givenUp []dispatch.Concession) error {
	for _, placed := range placing.Placed {
		p.line("  %s goes to %s", p.paint(bold, Clean(placed.Stop)), p.offer(placed.Offer))
		for _, other := range placed.Others {
			p.line("    next best: %s", p.offer(other))
		}
	}
	for _, stranded := range placing.Stranded {
		p.line("  %s is %s: %s", p.paint(bold, Clean(stranded.Stop)), p.paint(red, "stranded"), Clean(stranded.Reason))
	}
	for _, given := range givenUp {
		p.line("  given up: %s", concession(given))
	}
	return p.flush()
}

func (c Calendar) offer(o dispatch.Offer) string {
	text := fmt.Sprintf("%s as stop %d of those ahead, ETA %s", Clean(o.Truck), o.Place, c.ToTheSecond(o.ETA))
	if o.Late > 0 {
		text += fmt.Sprintf(", %s late", Coarse(o.Late))
	}
	return text
}

// withPlacing adds to a record's words where it has left stops.
func (c Calendar) withPlacing(text string, placing dispatch.Placing) string {
	parts := []string{text}
	if len(placing.Placed) > 0 {
		parts = append(parts, ListOf(placing.Placed, func(p dispatch.Placement) string {
			return fmt.Sprintf("%s goes to %s (ETA %s)", p.Stop, p.Truck, c.ToTheSecond(p.ETA))
		}))
	}
	if len(placing.Stranded) > 0 {
		parts = append(parts, "stranded: "+ListOf(placing.Stranded, func(s dispatch.Stranding) string { return fmt.Sprintf("%s (%s)", s.Stop, s.Reason) }))
	}
	return strings.Join(parts, "; ")
}

func concession(given dispatch.Concession) string {
	return fmt.Sprintf("%s (#%d), by %s", Clean(given.Name), given.Index, given.By)
}
