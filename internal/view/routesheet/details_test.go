package routesheet_test

import (
	"fmt"
	"testing"

	"github.com/dispatcher/dispatcher/internal/view/routesheet"
	"github.com/dispatcher/dispatcher/plans"
)

func TestDetailsOfAStop(t *testing.T) {
	for _, c := range []struct{ place, data, want string }{
		{"mill", `{"city":"Ulm","street":"1 Quay","zip_code":89073,"email_address":"x","mobile":"555"}`, "1 Quay, 89073, Ulm|555|[email address: x]|<nil>"},
		{"1 Quay", `{"gate":4,"notes":"dog","latitude":1.5,"longitude":2}`, "1 Quay||[dog gate: 4]|&{1.5 2}"},
		{"17", `{"location":[13.4,52.5]}`, "||[]|&{52.5 13.4}"},
		{"mill", `{"location":[300,400]}`, "||[]|<nil>"},
		{"mill", `[1]`, "||[]|<nil>"},
	} {
		d := routesheet.DetailsOf(&plans.Stop{Name: "mill", Place: plans.Place(c.place), Data: []byte(c.data)}, nil)
		if got := fmt.Sprintf("%s|%s|%v|%v", d.Address, d.Phone, d.Notes, d.Point); got != c.want {
			t.Errorf("%s gives %s, want %s", c.data, got, c.want)
		}
	}
}

func TestOnlyTheFirstNumberIsDialled(t *testing.T) {
	for phone, want := range map[string]string{
		"+49 (0)30 555-12 ext. 4": "+493055512", "0171 111222 / 0172 333444": "0171111222", "030/555 0101": "0305550101", "ask": "",
	} {
		data := fmt.Appendf(nil, `{"phone":%q,"driver_mobile":"1234567","driver_name":"A"}`, phone)
		if d := routesheet.DetailsOf(&plans.Stop{Data: data}, nil); d.Dial != want || len(d.Notes) > 0 {
			t.Errorf("%s gives %q and the notes %q", phone, d.Dial, d.Notes)
		}
	}
}
