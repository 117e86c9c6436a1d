package sheets

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// wording is a family of headings: those with at least one of keys, and no word outside keys and beside.
type wording struct {
	field        field
	keys, beside []string
}

func worded(f field, keys, beside string) wording {
	return wording{f, strings.Fields(keys), strings.Fields(beside + " the of")}
}

const (
	aboutTimes = "time times window windows tw timewindow slot timeslot delivery deliver pickup collection collect arrive arrival service " +
		"appointment appt requested required promised preferred customer stop visit job hours hour date datetime at must be complete local 1 first "
	opensWords  = "from start starts begin begins open opens opening earliest after ready"
	closesWords = "to end ends close closes closing latest by before until till due deadline cutoff finish"
	aboutPoints = "gps geo stop customer delivery address location destination dropoff drop off coordinate coord deg degrees decimal wgs 84 x y"
)

// stopWordings are tried in this order. For one field, an earlier family wins.
var stopWordings = []wording{
	worded(fieldStop, "customer client recipient consignee company business receiver cust", "name full"),
	worded(fieldStop, "name title", "stop location site place delivery account store shop job task visit destination ship deliver to drop"),
	worded(fieldStop, "contact", "name"),
	worded(fieldOrder, "sequence seq", "stop route visit delivery drop no number nr order"),
	worded(fieldOrder, "stop drop visit", "no number num nr order position index"),
	worded(fieldTruck, "vehicle truck van lorry", "name id no number nr assigned label reg registration plate"),
	worded(fieldTruck, "driver courier rider technician", "name id no number assigned full to"),
	worded(fieldTruck, "route run tour round", "name id no number nr"),
	worded(fieldTruck, "assigned", "to"),
	worded(fieldStop, "order job task tracking consignment shipment reference ref waybill customer", "id no number num nr code"),
	worded(fieldType, "type kind activity", "stop job task visit row location step order"),
	worded(fieldLatitude, "latitude lat", aboutPoints),
	worded(fieldLongitude, "longitude lon lng long", aboutPoints),
	worded(fieldPoint, "coordinates coords gps latlng latlon latlong", aboutPoints),
	worded(fieldPriority, "priority urgency prio", "level stop order delivery job"),
	worded(fieldCapacity, "capacity", "vehicle truck van max"),
	worded(fieldDate, "date", "delivery route service visit planned scheduled run"),
	worded(fieldSetup, "setup", "time duration"),
	worded(fieldService, "duration dwell unloading unload onsite", "time service stop visit job task est estimated planned at"),
	worded(fieldService, "service site stop", "time on at per minutes mins est estimated planned"),
	worded(fieldOpens, opensWords, aboutTimes),
	worded(fieldCloses, closesWords, aboutTimes),
	worded(fieldOpens2, opensWords, aboutTimes+"2 second"),
	worded(fieldCloses2, closesWords, aboutTimes+"2 second"),
	worded(fieldWindow, "window windows slot timeslot tw hours appointment", aboutTimes+"opening open business"),
	worded(fieldWindow, "delivery requested promised preferred", "time times"),
	addressWording,
}

var (
	addressWording = worded(fieldAddress, "address street addr", "delivery customer stop full line 1 shipping ship deliver to destination dropoff drop off")
	// forecastWords mark the times that a planner worked out or a system logged. Those are not windows.
	forecastWords = strings.Fields("eta etd estimated planned actual created updated modified printed ordered departure drive driving travel note notes comment comments instructions")

	wordStart = regexp.MustCompile(`(\p{Ll})(\p{Lu})|(\pL)(\d)`)
	// idioms replace the phrases whose words would mislead one by one.
	idioms = strings.NewReplacer(" not before ", " earliest ", " no earlier than ", " earliest ", " not earlier than ", " earliest ",
		" not after ", " latest ", " no later than ", " latest ", " not later than ", " latest ", " cut off ", " cutoff ", " set up ", " setup ",
		" lat lng ", " latlng ", " lat lon ", " latlng ", " lat long ", " latlng ", " latitude longitude ", " latlng ",
		" opening hours ", " window ", " open hours ", " window ")
	unitWords = strings.Fields("in m min mins minutes s sec secs seconds h hr hrs hh mm ss")
)

// wordsOf splits a text into words in lower case, as in "TimeWindow1_From".
func wordsOf(text string) []string {
	return splitWords(wordStart.ReplaceAllString(text, "$1$3 $2$4"))
}

// splitWords splits a text into words in lower case, only at what is no letter or digit.
func splitWords(text string) []string {
	return strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

// wordingOf returns the index of a heading's family, or -1. It tries the heading with the words in brackets, as in
// "Window (from)", and then without them.
func wordingOf(heading string) int {
	for _, text := range []string{heading, bracketed.ReplaceAllString(heading, " ")} {
		words := strings.Fields(idioms.Replace(" " + strings.Join(wordsOf(text), " ") + " "))
		words = slices.DeleteFunc(words, func(word string) bool { return slices.Contains(unitWords, word) })
		if i := slices.IndexFunc(stopWordings, func(w wording) bool { return w.fits(words) }); i >= 0 {
			return i
		}
	}
	return -1
}

func (w wording) fits(words []string) bool {
	return anyOf(words, w.keys) && !slices.ContainsFunc(words, func(word string) bool {
		return !slices.Contains(w.keys, word) && !slices.Contains(w.beside, word)
	})
}

func anyOf(words, wanted []string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return slices.Contains(wanted, word) })
}

// lastNameWording is the last of the families that hold a name rather than a number.
const lastNameWording = 1
