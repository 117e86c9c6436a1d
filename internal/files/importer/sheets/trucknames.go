package sheets

import (
	"fmt"
	"hash/crc32"
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/dispatcher/dispatcher/plans"
)

var unfitForSubject = regexp.MustCompile(`[^A-Za-z0-9_-]+`)

// latinSpellings lists the letters that have no Latin base, each followed by its transliteration.
const latinSpellings = "ßss æae œoe øo łl đd ðd þth ıi ħh əe " +
	"аa бb вv гg ґg дd еe єye жzh зz иi іi јj кk лl љlj мm нn њnj оo пp рr сs тt ћc ђdj уu фf хkh цts чch џdz шsh щshch ъ ыy ь эe юyu яya " +
	"αa βv γg δd εe ζz ηi θth ιi κk λl μm νn ξx οo πp ρr σs ςs τt υy φf χch ψps ωo"

var toLatin = func() *strings.Replacer {
	var pairs []string
	for pair := range strings.FieldsSeq(latinSpellings) {
		letters := []rune(pair)
		spelling := string(letters[1:])
		first := min(1, len(spelling))
		pairs = append(pairs, string(letters[0]), spelling)
		if capital := unicode.ToUpper(letters[0]); capital > unicode.MaxASCII {
			pairs = append(pairs, string(capital), strings.ToUpper(spelling[:first])+spelling[first:])
		}
	}
	return strings.NewReplacer(pairs...)
}()

// agentFor spells a truck's name so that it fits in a NATS subject. If letters are lost, it adds a checksum of the
// name, which is the same on every day's sheet.
func agentFor(label string) plans.Agent {
	plain := toLatin.Replace(strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return r
	}, norm.NFD.String(label)))
	token := strings.Trim(unfitForSubject.ReplaceAllString(plain, "-"), "-")
	lost := strings.ContainsFunc(plain, func(r rune) bool { return r > unicode.MaxASCII && (unicode.IsLetter(r) || unicode.IsDigit(r)) })
	if !lost && plans.Agent(token).Validate() == nil {
		return plans.Agent(token)
	}
	if token == "" {
		token = "truck"
	}
	return withChecksum(plans.Agent(token), label)
}

func withChecksum(truck plans.Agent, label string) plans.Agent {
	return plans.Agent(fmt.Sprintf("%.48s-%06x", truck, crc32.ChecksumIEEE([]byte(strings.ToLower(label)))>>8))
}

func isASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII })
}

// driverName returns the name in the sheet if the truck's own no longer shows it.
// "Van 1" under a heading such as Truck names no driver.
func (s *stopSheet) driverName(c *truckRows) string {
	heading := wordsOf(s.header.cell(s.columns[fieldTruck].index))
	ofVehicle := anyOf(heading, []string{"truck", "vehicle", "van", "route"}) && !anyOf(heading, []string{"driver"})
	foreign := func(r rune) bool { return r > unicode.MaxASCII && unicode.IsLetter(r) }
	if c.label == string(c.truck) || ofVehicle && !strings.ContainsFunc(norm.NFD.String(c.label), foreign) {
		return ""
	}
	return c.label
}
