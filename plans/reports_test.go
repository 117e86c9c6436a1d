package plans_test

import (
	"testing"

	"github.com/dispatcher/dispatcher/plans"
)

const goodReports = "\ufeff" + `{"event":"A_out","at_ms":5400000,"received_ms":6e6}` + "\r\n\r\n" + `{"event":"B_out","takes_ms":0,"correction":true}`

func TestParseReports(t *testing.T) {
	plan := parsed(t, fileText(t, "examples/three-deliveries-reported.yaml"))
	got, err := plans.ParseReports("day.jsonl", []byte(goodReports), plan)
	if err != nil {
		t.Fatal(err)
	}
	wantSame(t, got, []plans.ReportLine{
		{Event: "A_out", At: new(90 * minute), Received: new(100 * minute), Line: 1},
		{Event: "B_out", Takes: new(plans.Time(0)), Correction: true, Line: 3},
	})
	for line, want := range map[string]string{
		`{"event":"A_uot","at_ms":1}`:              `unknown event "A_uot"; did you mean "A_out"?`,
		`{"event":"A_in","at_ms":1}`:               `"A_in" is fired by the dispatcher`,
		`{"event":"A_out","at":1}`:                 `unknown key "at"`,
		`{"event":"A_out"}`:                        "a report needs either at_ms or takes_ms",
		`{"event":"A_out","at_ms":1,"takes_ms":1}`: "a report needs either at_ms or takes_ms",
		`{"event":"A_out","at_ms":-1}`:             "at_ms must not be negative",
		`{"event":"A_out",`:                        "not valid JSON",
	} {
		_, err := plans.ParseReports("day.jsonl", []byte(goodReports+"\n"+line), plan)
		wantFault(t, err, "day.jsonl:4: "+want)
	}
}

func FuzzParseReports(f *testing.F) {
	f.Add([]byte(goodReports))
	f.Fuzz(func(t *testing.T, data []byte) {
		reports, _ := plans.ParseReports("day.jsonl", data, nil)
		for _, r := range reports {
			if (r.At == nil) == (r.Takes == nil) || r.At != nil && (*r.At < 0 || *r.At > plans.MaxTime) {
				t.Fatalf("accepted %+v", r)
			}
		}
	})
}
