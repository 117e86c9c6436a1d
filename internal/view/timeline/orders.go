package timeline

// orderRows gives a row to each stop that no truck has, under a heading like a truck's.
func (c *Chart) orderRows() []row {
	rows := []row{{kind: truckRow, label: "No truck"}}
	for _, order := range c.day.Plan.Orders {
		if c.view.Truck != "" || !c.found(string(order.Name)) {
			continue
		}
		r := row{kind: stopRow, label: string(order.Name), note: "not placed", alarmed: order.Stranded}
		switch {
		case order.Aboard != "":
			r.note = "stranded on " + string(order.Aboard)
		case order.Stranded:
			r.note = "stranded"
		}
		r.marks = c.windowMarks(plannedWindow, r.label+" is promised for ", order.Windows)
		rows = append(rows, r)
	}
	if len(rows) == 1 {
		return nil
	}
	return rows
}
