package routesheet

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/dispatcher/dispatcher/plans"
)

// Details is what a stop's place and data tell whoever must find it. The texts come from users, unescaped.
type Details struct {
	Address, Phone, Driver string
	// Dial is the first number in Phone, with only what a phone dials.
	Dial string
	// Notes have the rest of the data, each with its key unless that says no more than "note".
	Notes []string
	// Point is nil unless the plan knows where the stop is.
	Point *plans.Point
}

var (
	// addressWords are in the order in which an address is written.
	addressWords = []string{"address", "addr", "street", "zip", "postcode", "postal", "city", "town"}
	phoneWords   = []string{"phone", "telephone", "tel", "mobile"}
	noteWords    = []string{"note", "notes", "comment", "comments", "instructions", "remarks", "description"}
)

// DetailsOf reads a stop. travel may be nil.
func DetailsOf(stop *plans.Stop, travel *plans.Travel) (d Details) {
	var data map[string]json.RawMessage
	_ = json.Unmarshal(stop.Data, &data) // data that is no object has no details
	d.Point = cmp.Or(PointOf(stop.Place, travel), pointIn(data))
	address := make([]string, len(addressWords))
	for _, key := range slices.Sorted(maps.Keys(data)) {
		words := strings.FieldsFunc(strings.ToLower(key), func(r rune) bool { return !unicode.IsLetter(r) })
		among := func(word string) bool { return slices.Contains(words, word) }
		text, part := textOf(data[key]), slices.IndexFunc(addressWords, among)
		switch {
		case text == "" || key == "latitude" || key == "longitude" || key == "cancelled":
		case key == "driver" || key == "driver_name":
			d.Driver = text
		case among("driver") && !slices.ContainsFunc(noteWords, among): // such as the driver's phone, which is wrong once the stop is handed over
		case part >= 0 && !among("email") && !among("mail"):
			address[part] = strings.TrimPrefix(address[part]+", "+text, ", ")
		case d.Phone == "" && slices.ContainsFunc(phoneWords, among):
			d.Phone, d.Dial = text, dial(text)
		case slices.ContainsFunc(noteWords, among):
			d.Notes = slices.Insert(d.Notes, 0, text)
		default:
			d.Notes = append(d.Notes, strings.ReplaceAll(key, "_", " ")+": "+text)
		}
	}
	// A place that is named for its stop, or only numbered, is no address.
	named := string(stop.Place) != string(stop.Name) && strings.ContainsFunc(string(stop.Place), unicode.IsLetter)
	if named && address[0]+address[1]+address[2] == "" {
		address[0] = string(stop.Place)
	}
	d.Address = strings.Join(slices.DeleteFunc(address, func(part string) bool { return part == "" }), ", ")
	return d
}

func dial(phone string) string {
	const wholeNumber = 7
	var digits []rune
	for _, r := range strings.Replace(phone, "(0)", "", strings.Count(phone, "+")) {
		switch {
		case '0' <= r && r <= '9', r == '+' && len(digits) == 0:
			digits = append(digits, r)
		case len(digits) >= wholeNumber && !strings.ContainsRune(" -.()", r):
			return string(digits)
		}
	}
	return string(digits)
}

// PointOf returns where a place is, or nil.
func PointOf(place plans.Place, travel *plans.Travel) *plans.Point {
	if travel == nil {
		return nil
	}
	if point, known := travel.Points[place]; known {
		return &point
	}
	return nil
}

// pointIn reads coordinates as the importers write them.
func pointIn(data map[string]json.RawMessage) *plans.Point {
	var point plans.Point
	var pair []float64
	switch {
	case json.Unmarshal(data["latitude"], &point.Latitude) == nil && json.Unmarshal(data["longitude"], &point.Longitude) == nil:
	case json.Unmarshal(data["location"], &pair) == nil && len(pair) == 2:
		point = plans.Point{Longitude: pair[0], Latitude: pair[1]}
	default:
		return nil
	}
	if max(point.Latitude, -point.Latitude) > 90 || max(point.Longitude, -point.Longitude) > 180 {
		return nil
	}
	return &point
}

func textOf(value json.RawMessage) (text string) {
	if json.Unmarshal(value, &text) == nil {
		return strings.TrimSpace(text)
	}
	if _, err := strconv.ParseFloat(string(value), 64); err == nil || string(value) == "true" {
		return string(value)
	}
	return ""
}

// Driver returns the name that most of a truck's first stops give its driver, or none.
func (s Sheet) Driver() string {
	// A stop that was handed over still names its former driver.
	votes, most := map[string]int{}, ""
	for i := range s.Stops[:min(len(s.Stops), 5)] {
		name := DetailsOf(&s.Stops[i], nil).Driver
		votes[name]++
		if votes[name] > votes[most] {
			most = name
		}
	}
	return most
}
