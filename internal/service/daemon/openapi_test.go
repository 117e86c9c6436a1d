package daemon

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v4"

	"github.com/dispatcher/dispatcher/internal/lab/testbed"
)

func TestRealRepliesMatchTheOpenAPIDescription(t *testing.T) {
	t.Parallel()
	text := testbed.Must(os.ReadFile("../../../docs/openapi.yaml"))(t)
	var tree any
	var api struct{ Paths map[string]map[string]any }
	if err := errors.Join(yaml.Unmarshal(text, &tree), yaml.Unmarshal(text, &api)); err != nil {
		t.Fatal(err)
	}
	compiler := readDescription(t).compiler
	described := bytes.ReplaceAll(testbed.Must(json.Marshal(tree))(t), []byte("asyncapi.yaml#"), []byte("asyncapi#"))
	equal(t, "the error", compiler.AddResource("openapi", testbed.Must(jsonschema.UnmarshalJSON(bytes.NewReader(described)))(t)), nil)
	validate := func(pointer, body string) {
		t.Helper()
		schema := testbed.Must(compiler.Compile("openapi" + pointer + "/content/application~1json/schema"))(t)
		if err := schema.Validate(testbed.Must(jsonschema.UnmarshalJSON(strings.NewReader(body)))(t)); err != nil {
			t.Errorf("%s: %v\n%s", pointer, err, body)
		}
	}

	w := newWorld(t)
	sites, seen := []string{w.serve(withToken).HTTPURL(), w.serve(withToken).HTTPURL()}, map[string]bool{}
	for _, d := range w.daemons {
		w.awaitMetric(d, "daemons", 2)
		w.awaitReadiness(d, true)
	}
	const run, agent = "/api/runs/{run}", "/api/runs/{run}/agents/{agent}"
	const hold = `{"id":"once","amendment":{"hold":[{"event":"b.go","until":"1m"}]}}`
	for i, c := range []struct {
		status             int
		method, path, body string
		holds              string
	}{
		{404, "get", run, "", "no_run"},
		{400, "post", run, "events: [a, a]", "invalid"},
		{422, "post", run, "events: [a]\nconstraints: [{to: a, min: 2}, {to: a, max: 1}]", "conflict"},
		{200, "post", run, twoVans, "on_track"},
		{200, "put", run, twoVans, "on_track"},
		{409, "put", run, errandPlan, "exists"},
		{200, "get", run, "", "on_track"},
		{200, "get", "/api/runs?finished=true&limit=5", "", `"live":1`},
		{400, "get", "/api/runs?limt=5", "", "limt"},
		{200, "post", run + "/reports", `{"event":"a.arrive"}`, "at_ms"},
		{200, "post", agent + "/reports", `{"event":"a.arrive"}`, `"repeat":true`},
		{403, "post", agent + "/reports", `{"event":"secret.arrive"}`, "forbidden"},
		{413, "post", run + "/reports", `{"event":"` + strings.Repeat("a", 9000) + `"}`, "8 KiB"},
		{200, "post", run + "/amendments", hold, `"seq":5`},
		{200, "post", run + "/amendments", hold, `"seq":5`},
		{200, "post", run + "/query", `{"schedule":true}`, "schedule_ms"},
		{200, "get", run + "/inspection", "", "facts_ms"},
		{200, "get", run + "/plan", "", "tours"},
		{200, "get", run + "/advice", "", "secret.done"},
		{200, "get", agent + "/advice", "", "b.done"},
		{200, "get", run + "/records?after=4", "", `[{"seq":5`},
		{200, "get", agent + "/records", "", "a.go"},
		{200, "post", agent + "/link?valid_for=1h", "", "/drive/r/north/"},
		{204, "delete", agent + "/link", "", ""},
		{200, "post", run + "/cancel", "", "cancelled"},
		{409, "post", run + "/reports", `{"event":"a.done"}`, "finished"},
		{200, "get", run + "/export", "", "steps"},
		{200, "get", run + "/events", "", "id: 6"},
		{200, "get", agent + "/events", "", "id: 6"},
	} {
		address := sites[i%2] + strings.NewReplacer("{run}", "r", "{agent}", "north").Replace(c.path)
		got := w.call(c.status, strings.ToUpper(c.method), address, c.body)
		if !strings.Contains(got.text, c.holds) {
			t.Errorf("%s %s lacks %s: %s", c.method, c.path, c.holds, got.text)
		}
		path, _, _ := strings.Cut(c.path, "?")
		seen[c.method+path] = true
		responses := api.Paths[path][c.method].(map[string]any)["responses"].(map[string]any)
		response, listed := responses[fmt.Sprint(c.status)].(map[string]any)
		if equal(t, "describing success", listed, c.status < 300); !listed {
			response = responses["default"].(map[string]any)
		}
		if got.Header.Get("Content-Type") == "application/json" {
			validate(response["$ref"].(string), got.text)
		}
		if listed && strings.HasPrefix(c.body, "{") {
			validate("#/paths/"+strings.NewReplacer("/", "~1", "{", "%7B", "}", "%7D").Replace(path)+"/post/requestBody", c.body)
		}
	}
	for path, operations := range api.Paths {
		for method := range operations {
			equal(t, "trying "+method+" "+path, seen[method+path] || method == "parameters", true)
		}
	}
}
