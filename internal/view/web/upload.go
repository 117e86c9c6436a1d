package web

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/files/importer"
	"github.com/dispatcher/dispatcher/internal/files/importer/sheets"
	"github.com/dispatcher/dispatcher/internal/files/wallclock"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/internal/view/routesheet"
	"github.com/dispatcher/dispatcher/internal/wire"
	"github.com/dispatcher/dispatcher/plans"
)

// uploadPage takes a sheet or a plan. The same form is sent twice, to see it and to start it,
// so no daemon has to keep anything in between.
type uploadPage struct {
	frame
	Preview *preview
}

type preview struct {
	Run, Summary, Starts string
	Notes                []string
	Columns              []importer.Column
	// Missed is set if the run would begin with something given up.
	Missed bool
	Others []string
	Fleet  *fleetView
	Sheets []truckView
}

func (s *site) serveUpload(w http.ResponseWriter, r *http.Request) {
	page := uploadPage{frame: s.frame(r, "Start a day")}
	var err error
	if r.Method == http.MethodPost {
		var started client.RunID
		page.Preview, started, err = s.upload(w, r)
		if started != "" {
			Redirect(w, "runs/"+string(started))
			return
		}
	}
	status := page.explain(err)
	render(w, status, "upload.html", page)
}

func (s *site) upload(w http.ResponseWriter, r *http.Request) (_ *preview, started client.RunID, _ error) {
	r.Body = http.MaxBytesReader(w, r.Body, plans.MaxBytes)
	if err := r.ParseMultipartForm(plans.MaxBytes); err != nil { //nolint:gosec // The body is limited.
		return nil, "", fmt.Errorf("the files cannot be read; together they may have %d MiB", plans.MaxBytes>>20)
	}
	result, err := readUpload(r)
	if err != nil {
		return nil, "", err
	}
	options := client.StartOptions{Now: r.PostFormValue("now") != "", Force: r.PostFormValue("start") == "anyway"}
	run := client.RunID(cmp.Or(strings.TrimSpace(r.PostFormValue("run")), runIDOf(result.Plan)))
	if !wire.ValidName(string(run)) {
		return nil, "", fmt.Errorf("the name of the run must be %s", wire.NameRule)
	}
	if r.PostFormValue("start") != "" {
		if _, err := s.Controls.Start(r.Context(), run, result.Plan, options); err != nil {
			return nil, "", err
		}
		return nil, run, nil
	}
	if _, err := s.source.Run(r.Context(), run); err == nil {
		return nil, "", fmt.Errorf("there is a run %s already; give this one another name", run)
	}
	first, err := s.Controls.PreviewStart(r.Context(), result.Plan, options)
	if err != nil {
		return nil, "", err
	}
	return s.newPreview(run, result, first), "", nil
}

func runIDOf(plan *plans.Plan) string {
	if plan.Starts.IsZero() {
		return wire.MakeName(plan.Name, wire.MaxName)
	}
	date := plan.Starts.Format("-2006-01-02")
	return strings.TrimSuffix(wire.MakeName(plan.Name, wire.MaxName-len(date)), date) + date
}

// fileOf returns nil if none was chosen.
func fileOf(r *http.Request, name string) (*importer.File, error) {
	file, header, err := r.FormFile(name)
	if errors.Is(err, http.ErrMissingFile) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(file)
	return &importer.File{Name: header.Filename, Data: data}, err
}

func readUpload(r *http.Request) (result importer.Result, err error) {
	file, err := fileOf(r, "file")
	if file == nil {
		return result, cmp.Or(err, errors.New("choose a sheet or a plan"))
	}
	if slices.Contains([]string{".yaml", ".yml", ".json"}, strings.ToLower(path.Ext(file.Name))) {
		result.Plan, err = plans.ParseSparse(file.Name, file.Data)
		if err == nil {
			result.Plan.Name = cmp.Or(result.Plan.Name, file.PlanName())
		}
		return result, err
	}
	options, err := sheetOptions(r)
	if err != nil {
		return result, err
	}
	result, err = sheets.Import(*file, options)
	if err != nil {
		return result, err
	}
	f := form{Detail: Detail{Plan: result.Plan, Status: client.Status{Starts: result.Plan.Starts}}, Values: r.PostForm}
	result.Plan.OpenUntil = f.futureTime("open", 0)
	return result, f.err
}

func sheetOptions(r *http.Request) (options sheets.Options, err error) {
	value := func(name string) string { return strings.TrimSpace(r.PostFormValue(name)) }
	options.Handover, options.KeepOrder = value("handover") != "", value("keep") != ""
	options.Sheet = value("sheet")
	for line := range strings.Lines(value("columns")) {
		line = strings.TrimSpace(line)
		if line != "" {
			options.Columns = append(options.Columns, line)
		}
	}
	options.Travel, err = fileOf(r, "travel")
	if err != nil {
		return options, err
	}
	if options.Travel == nil {
		options.SpeedKmh, err = strconv.ParseFloat(strings.Replace(value("speed"), ",", ".", 1), 64)
		if err != nil || !(options.SpeedKmh >= 0.1) {
			return options, errors.New("give the speed in km/h, or a sheet of drive times")
		}
	}
	if value("zone") != "" {
		options.Zone, err = wallclock.Zone(value("zone"))
		if err != nil {
			return options, err
		}
	}
	if value("date") != "" {
		options.Date, err = wallclock.Dated(value("date"), options.Zone)
	}
	return options, err
}

func (s *site) newPreview(run client.RunID, result importer.Result, first FirstStep) *preview {
	plan := first.Plan
	m := fleetViewer{
		day:      routesheet.Day{Plan: plan, Schedule: first.Answer.Schedule, Now: first.Now},
		calendar: present.Calendar{Starts: plan.Starts}, query: url.Values{},
	}
	p := &preview{
		Run: string(run), Summary: present.Plural(len(plan.Events), "event"), Columns: result.Columns,
		Missed: !first.Feasible || len(first.Answer.GivenUp) > 0, Others: concessions(first.Answer.GivenUp),
	}
	if !plan.Starts.IsZero() {
		p.Starts = plan.Starts.Format("Monday, January 2, 2006, 15:04 MST")
	}
	if first.Now > 0 {
		p.Notes = append(p.Notes, "The plan's start has passed, so the times below count from now.")
	}
	for _, note := range result.Notes {
		if !strings.HasPrefix(note, "in the given order") { // The routes below say more.
			p.Notes = append(p.Notes, present.Clean(note))
		}
	}
	if len(plan.Tours) > 0 {
		p.Fleet = m.fleet(first.Answer.GivenUp, s.Tiles)
		p.Summary = present.Plural(p.Fleet.Stops, "stop") + " on " + present.Plural(len(plan.Tours), "truck")
		p.Others = p.Fleet.Others
		for _, sheet := range m.day.Sheets() {
			p.Sheets = append(p.Sheets, m.withStops(m.truck(sheet), sheet, func(routesheet.Visit) bool { return true }))
		}
	}
	return p
}
