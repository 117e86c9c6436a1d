package main

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/internal/service/daemon"
	"github.com/dispatcher/dispatcher/plans"
)

func TestTheTruckDrivesATour(t *testing.T) {
	d := testbed.Must(daemon.Start(t.Context(), daemon.DefaultConfig()))(t)
	defer d.Close()
	plan := testbed.Must(plans.Parse("tour", []byte(`
tours:
  - {truck: van, from: depot, stops: [{name: mill, service: 1}], travel: {places: [depot, mill], times: [[0, 1], [1, 0]]}}
`)))(t)
	testbed.Must(d.Client().Start(t.Context(), "r", plan, client.StartOptions{}))(t)
	var out strings.Builder
	err := drive(t.Context(), d.Client(), "r", "van", time.Millisecond, &out)
	const want = `order "mill.go" {"place":"mill"}
reported "mill.arrive"
order "mill.begin" {"place":"mill"}
reported "mill.done"
`
	if err != nil || out.String() != want {
		t.Errorf("%v\n%s", err, &out)
	}
}

func TestTheTruckGoesOnWhereItWasSentAfterAStopOutOfTurn(t *testing.T) {
	d := testbed.Must(daemon.Start(t.Context(), daemon.DefaultConfig()))(t)
	defer d.Close()
	plan := testbed.Must(plans.Parse("tour", []byte(`
tours:
  - {truck: van, from: depot, stops: [{name: mill}, {name: inn}], travel: {places: [depot, mill, inn], times: [[0, 1, 1], [1, 0, 1], [1, 1, 0]]}}
`)))(t)
	testbed.Must(d.Client().Start(t.Context(), "r", plan, client.StartOptions{}))(t)
	testbed.Must(d.Client().Report(t.Context(), "r", "", client.Report{Event: "inn.arrive"}))(t)
	var out strings.Builder
	ctx, cancel := context.WithTimeout(t.Context(), testbed.Patience)
	defer cancel()
	err := drive(ctx, d.Client(), "r", "van", 300*time.Millisecond, &out)
	const want = `order "mill.go" {"place":"mill"}
order "inn.begin" {"place":"inn"}
reported "inn.done"
reported "mill.arrive"
order "mill.begin" {"place":"mill"}
reported "mill.done"
`
	if err != nil || out.String() != want {
		t.Errorf("%v\n%s", err, &out)
	}
}

func TestTheTruckDropsAnOrderThatIsWithdrawn(t *testing.T) {
	var d driver
	for _, kind := range []dispatch.RecordType{dispatch.TypeFire, dispatch.TypeWithdraw} {
		if !d.hear(client.Record{Record: dispatch.Record{Type: kind, Event: "mill.go"}}) {
			t.Errorf("a %s record changes nothing", kind)
		}
	}
	if d.present() != "" {
		t.Errorf("the truck still follows %s", d.present())
	}
}

func TestTheTruckRestsDuringADriveAndGoesOn(t *testing.T) {
	var d driver
	for _, step := range []struct {
		kind           dispatch.RecordType
		event, present plans.EventName
	}{
		{dispatch.TypeFire, "mill.go", "mill.go"},
		{dispatch.TypeFire, "van-rest1.go", "van-rest1.go"},
		{dispatch.TypeReport, "van-rest1.arrive", "mill.go"},
		{dispatch.TypeFire, "van-rest1.begin", "van-rest1.begin"},
		{dispatch.TypeReport, "van-rest1.done", "mill.go"},
	} {
		if d.hear(client.Record{Record: dispatch.Record{Type: step.kind, Event: step.event}}); d.present() != step.present {
			t.Errorf("after %s the truck follows %s, want %s", step.event, d.present(), step.present)
		}
	}
}
