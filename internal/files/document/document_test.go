package document_test

import (
	"bytes"
	"encoding/json"
	"reflect"
	"testing"
	"unicode/utf8"

	"github.com/dispatcher/dispatcher/internal/files/document"
)

func TestYAMLAndJSONGiveOneTree(t *testing.T) {
	const want = `{"a":[1.50,"01067","no",true,null,0.5],"b":{"c":"x\"y"}}`
	for _, text := range []string{
		"a: [1.50, 01067, no, True, ~, .5]\n\nb:\n  c: x\"y",
		"{\"a\": [1.50, \"01067\", \"n\\u006f\", true, null, 0.5],\n\n\"b\":\n\t{\"c\": \"x\\\"y\"}}",
	} {
		root, err := document.Parse("file", []byte(text))
		if err != nil {
			t.Fatal(err)
		}
		if got, line := string(root.Raw()), root.Get("b").Get("c").Line(); got != want || line != 4 {
			t.Errorf("%q gives %s, with c on line %d", text, got, line)
		}
	}
}

// FuzzJSON holds the splitter to the standard library.
func FuzzJSON(f *testing.F) {
	f.Add([]byte(`{"a": [1, -2.5e3, "\\", "\ud83d\ude9a"], "b": {"": null, "c": [[], {}]}}`))
	decoded := func(data []byte) (value any) {
		decoder := json.NewDecoder(bytes.NewReader(data))
		decoder.UseNumber()
		_ = decoder.Decode(&value)
		return value
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		root, err := document.ParseJSON("file", data, 1)
		if err != nil || !utf8.Valid(data) {
			return
		}
		if again := root.AppendJSON(nil); !json.Valid(again) || !reflect.DeepEqual(decoded(again), decoded(data)) {
			t.Fatalf("%s is read as %s", data, again)
		}
	})
}
