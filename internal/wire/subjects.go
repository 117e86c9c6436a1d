// Package wire holds what clients and daemons must agree on below the level of
// JSON: subjects, headers, and how a body too large for a NATS message is sent.
package wire

import (
	"cmp"
	"slices"
	"strings"
)

// Everyone stands in a subject for no agent in particular.
const Everyone = "_"

// RecordsStream stores every record, and RecordSubjects is what it listens to.
const (
	RecordsStream  = "DISPATCHER_RECORDS"
	RecordSubjects = "dispatch.*.*.*"
)

// Headers.
const (
	// ErrorHeader marks a refusal and holds its code.
	ErrorHeader = "Dispatcher-Error"
	// PolicyHeader, StartsHeader and ForceHeader are the options of a start.
	PolicyHeader = "Dispatcher-Policy"
	StartsHeader = "Dispatcher-Starts"
	ForceHeader  = "Dispatcher-Force"
	// PreviousHeader holds the seq of the run's last record for the same agent, or 0.
	PreviousHeader = "Dispatcher-Previous"
	// ObjectHeader names the object that holds a body too large for a message.
	ObjectHeader = "Dispatcher-Object"
)

// StartsNow is the value of StartsHeader that overrides a plan's own start with the present.
const StartsNow = "now"

// Forced is the value of ForceHeader that starts a plan whatever its verdict.
const Forced = "true"

// Verb says what a request asks for.
type Verb string

// The verbs.
const (
	List    Verb = "list"
	Start   Verb = "start"
	Status  Verb = "status"
	Inspect Verb = "inspect"
	Plan    Verb = "plan"
	Query   Verb = "query"
	Amend   Verb = "amend"
	Cancel  Verb = "cancel"
	Export  Verb = "export"
	Report  Verb = "report"
	Records Verb = "records"
	Advice  Verb = "advice"
)

// APIPrefix begins the subject of every request.
const APIPrefix = "dispatcher.api."

// nameCounts says whether a verb is followed by nothing, a run, or a run and an agent.
var nameCounts = map[Verb]int{
	List:  0,
	Start: 1, Status: 1, Inspect: 1, Plan: 1, Query: 1, Amend: 1, Cancel: 1, Export: 1,
	Report: 2, Records: 2, Advice: 2,
}

// Address is what a request's subject says. An empty Agent is [Everyone].
type Address struct {
	Verb       Verb
	Run, Agent string
}

// Path returns the address as the tokens that end a subject.
func (a Address) Path() string {
	return strings.Join([]string{string(a.Verb), a.Run, cmp.Or(a.Agent, Everyone)}[:1+nameCounts[a.Verb]], ".")
}

// Valid reports whether the verb is known and has the names that it needs.
func (a Address) Valid() bool {
	names, known := nameCounts[a.Verb]
	return known && (names == 0 || ValidName(a.Run)) && (a.Agent == "" || ValidName(a.Agent))
}

// ParseAddress reads what [Address.Path] writes.
func ParseAddress(path string) (Address, bool) {
	tokens := strings.SplitN(path, ".", 4)
	a := Address{Verb: Verb(tokens[0])}
	if len(tokens) != 1+nameCounts[a.Verb] {
		return Address{}, false
	}
	if len(tokens) > 1 {
		a.Run = tokens[1]
	}
	if len(tokens) > 2 && tokens[2] != Everyone {
		a.Agent = tokens[2]
	}
	return a, a.Valid() && !slices.Contains(tokens, "")
}

// NameRule says in words what [ValidName] accepts.
const NameRule = "1 to 64 letters, digits, - or _"

// MaxName is the length of the longest name.
const MaxName = 64

// ValidName reports whether a run id or an agent is safe as a token of a subject.
func ValidName(name string) bool {
	return name != "" && len(name) <= MaxName && !strings.ContainsFunc(name, func(r rune) bool { return !nameRune(r) })
}

// MakeName turns any text into a valid name of at most the given length.
func MakeName(text string, length int) string {
	words := strings.FieldsFunc(text, func(r rune) bool { return !nameRune(r) })
	name := cmp.Or(strings.Join(words, "-"), "unnamed")
	return name[:min(len(name), length)]
}

func nameRune(r rune) bool {
	return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' || r == '-' || r == '_'
}

// RecordSubject is where a record goes. Any argument may be the wildcard "*".
func RecordSubject(run, recordType, agent string) string {
	return "dispatch." + run + "." + recordType + "." + cmp.Or(agent, Everyone)
}

// AdviceSubject is where the advice for an agent, or for the whole run, goes.
func AdviceSubject(run, agent string) string {
	return "dispatcher.advice." + run + "." + cmp.Or(agent, Everyone)
}

// PeerSubject returns the prefix of the subjects on which one daemon listens.
func PeerSubject(daemon string) string { return "dispatcher.peer." + daemon + "." }

// SafeReply reports whether a daemon may answer on a subject. NATS lets a
// client name any reply subject whatever its permissions, so without this check
// a truck could have the daemon write into the journal or another's orders.
func SafeReply(subject string) bool {
	first, _, _ := strings.Cut(subject, ".")
	return first != "" && first != "dispatch" && first != "dispatcher" && first[0] != '$' && !strings.ContainsAny(subject, "*>")
}
