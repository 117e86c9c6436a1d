package daemon

import (
	"encoding/json"
	"reflect"
	"testing"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/plans"
)

func TestAdviceIsEncodedAsByReflection(t *testing.T) {
	full := blankShare(&client.Advice{Run: "r", AsOf: 7}, "van")
	full.Enabled, full.Labelings = []plans.EventName{"a"}, &dispatch.Survivors{Count: "2"}
	for i, name := range []plans.EventName{"a", `say "hi"\`, "Müller\n<b>", "\xff"} {
		full.Schedule[name] = plans.Time(i - 1)
		full.Windows[name] = plans.Intervals{{Min: -plans.Forever, Max: 5}, {Min: 9, Max: plans.Forever}}[:i%3]
	}
	for _, advice := range []*client.Advice{full, blankShare(full, "")} {
		var got, want any
		body, windows, err := encodeAdvice(advice, nil)
		equal(t, "the error", err, nil)
		again, _, _ := encodeAdvice(advice, windows)
		equal(t, "the body with known windows", string(again), string(body))
		if json.Unmarshal(body, &got) != nil || json.Unmarshal(testbed.Must(json.Marshal(advice))(t), &want) != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %s, want %v", body, want)
		}
	}
}
