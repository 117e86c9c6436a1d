package vroom

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/dispatcher/dispatcher/internal/files/document"
	"github.com/dispatcher/dispatcher/plans"
)

// task is a job, or one half of a shipment.
type task struct {
	node     document.Node
	stop     plans.Stop
	location location
	// partner is the other half of a shipment.
	partner *task
	// route is nil until one takes the task.
	route *route
}

func (c *conversion) readProblem(root document.Node) {
	r := &c.problem
	if root.Get("routes").Given() && !root.Get("vehicles").Given() {
		r.Fail(root, "this is a solution; the problem comes first")
	}
	c.noteUnknownKeys(root, "the problem", problemKeys)
	for _, n := range r.List(r.Need(root, "a VROOM problem", "vehicles"), "vehicles") {
		c.addVehicle(n)
	}
	for _, n := range r.List(root.Get("jobs"), "jobs") {
		job := c.addTask("job", n, n)
		c.noteUnknownKeys(n, string(job.stop.Name), jobKeys)
		job.stop.Pickup, job.stop.Delivery = r.load(n.Get("pickup"), "pickup"), r.load(n.Get("delivery"), "delivery")
		if !n.Get("pickup").Written() && !n.Get("delivery").Written() {
			job.stop.Delivery = r.load(n.Get("amount"), "amount")
		}
	}
	for _, n := range r.List(root.Get("shipments"), "shipments") {
		c.addShipment(n)
	}
	if matrix := root.Get("matrix"); matrix.Given() {
		c.matrices[defaultProfile] = matrix
	}
	for profile, n := range root.Get("matrices").Pairs() {
		c.noteUnknownKeys(n, "the matrices of "+strconv.Quote(profile.Text()), matrixKeys)
		c.matrices[profile.Text()] = n.Get("durations")
		if n.Get("costs").Given() && (!c.options.KeepOrder || c.options.Handover) {
			c.lack(lacksCosts, "profile "+strconv.Quote(profile.Text()))
		}
	}
}

func (c *conversion) addShipment(n document.Node) {
	r := &c.problem
	pickup := c.addTask("pickup", r.Need(n, "a shipment", "pickup"), n)
	delivery := c.addTask("delivery", r.Need(n, "a shipment", "delivery"), n)
	amount := r.load(n.Get("amount"), "amount")
	pickup.stop.Pickup, delivery.stop.Delivery = amount, amount
	pickup.partner, delivery.partner = delivery, pickup
	delivery.stop.PickedUpAt = pickup.stop.Name
	c.noteUnknownKeys(n, string(pickup.stop.Name), shipmentKeys)
	c.noteUnknownKeys(pickup.node, string(pickup.stop.Name), taskKeys)
	c.noteUnknownKeys(delivery.node, string(delivery.stop.Name), taskKeys)
}

// addTask reads what jobs and shipments share. owner is the job or the shipment.
func (c *conversion) addTask(kind string, n, owner document.Node) *task {
	r := &c.problem
	t := &task{node: n, location: r.location(n, "location")}
	t.stop = plans.Stop{
		Name:     plans.StopName(kind + r.id(n, "a "+kind, "id")),
		Place:    t.location.place(),
		Windows:  r.windows(n.Get("time_windows")),
		Priority: int(r.Int(owner.Get("priority"), "priority")),
		Data:     stopData(n),
		Needs:    r.skills(owner.Get("skills")),
	}
	if !t.location.given() {
		r.Fail(n, "%s needs location or location_index", t.stop.Name)
	}
	if c.tasks[t.stop.Name] != nil {
		r.Fail(n, "two tasks are %s", t.stop.Name)
	}
	c.tasks[t.stop.Name] = t
	c.order = append(c.order, t)
	return t
}

// stopData is what a driver needs to find the stop.
func stopData(n document.Node) json.RawMessage {
	var pairs []string
	for _, key := range []string{"description", "location"} {
		if value := n.Get(key); value.Given() {
			pairs = append(pairs, fmt.Sprintf("%q:%s", key, value.Raw()))
		}
	}
	if pairs == nil {
		return nil
	}
	return json.RawMessage("{" + strings.Join(pairs, ",") + "}")
}

// stopFor returns a task's stop, with its times for a type of vehicle.
func (c *conversion) stopFor(t *task, vehicleType string) plans.Stop {
	stop := t.stop
	stop.Service, stop.Setup = c.problem.timeFor(t.node, "service", vehicleType), c.problem.timeFor(t.node, "setup", vehicleType)
	if (c.options.Handover || t.route == nil) && (t.node.Get("service_per_type").Given() || t.node.Get("setup_per_type").Given()) {
		c.lack(lacksTimesPerType, string(stop.Name))
	}
	return stop
}

// timeFor reads a task's service or setup for a type of vehicle.
func (r *reader) timeFor(n document.Node, key, vehicleType string) plans.Time {
	if special := n.Get(key + "_per_type").Get(vehicleType); special.Given() {
		return r.seconds(special, key+"_per_type")
	}
	return r.seconds(n.Get(key), key)
}

const defaultProfile = "car"

// readVehicle starts the route of a vehicle.
func (c *conversion) readVehicle(v *vehicle) *route {
	r, n := &c.problem, v.node
	rt := &route{
		vehicle: n, shift: v.shift, start: r.location(n, "start"), end: r.location(n, "end"),
		profile: cmp.Or(r.Scalar(n.Get("profile"), "profile"), defaultProfile), pace: plans.Second,
	}
	rt.tour = plans.Tour{
		Truck: v.truck, From: rt.start.place(), To: rt.end.place(),
		Capacity: r.load(n.Get("capacity"), "capacity"), KeepOrder: c.options.KeepOrder,
	}
	r.readLimits(rt)
	if factor := n.Get("speed_factor"); factor.Given() {
		speed, err := strconv.ParseFloat(r.Scalar(factor, "speed_factor"), 64)
		if err != nil || !(speed >= 0.001 && speed <= 5) {
			r.Fail(factor, "speed_factor must be from 0.001 to 5")
			speed = 1
		}
		// VROOM rounds the inverse to hundredths. Anything else could make its route late.
		rt.pace = plans.Time(math.Round(1/speed*100)) * plans.Second / 100
	}
	rt.durations = c.durationsOf(rt.profile)
	rt.tour.KeepOrder = rt.tour.KeepOrder || rt.durations == nil
	c.noteVehicle(rt, !v.routed)
	return rt
}

// durationsOf returns a profile's matrix in seconds, or nil if it has none.
func (c *conversion) durationsOf(profile string) [][]uint32 {
	r, n := &c.problem, c.matrices[profile]
	if c.durations[profile] != nil {
		return c.durations[profile]
	}
	var rows [][]uint32
	for i, row := range r.List(n, "a matrix") {
		if row.Len() != n.Len() {
			r.Fail(row, "row %d of the matrix has %d durations, but there are %d rows", i, row.Len(), n.Len())
		}
		rows = append(rows, make([]uint32, row.Len()))
		for j, cell := range r.List(row, "a row of the matrix") {
			seconds := r.Int(cell, "a duration")
			if !cell.Given() || seconds < 0 || seconds > math.MaxUint32 {
				r.Fail(cell, "the duration from %d to %d must be a whole number of seconds from 0 up", i, j)
			}
			rows[i][j] = uint32(seconds)
		}
	}
	c.durations[profile] = rows
	return rows
}
