package main

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
)

// stubOf returns the stub of the package shop, which may import an internal package.
func stubOf(t *testing.T, shop, internal string) string {
	t.Helper()
	source, target := t.TempDir(), t.TempDir()
	err := os.CopyFS(source, fstest.MapFS{
		"go.mod":                  {Data: []byte("module example\ngo 1.26\n")},
		"go.sum":                  {},
		"shop/shop.go":            {Data: []byte("package shop\n" + shop)},
		"internal/stock/stock.go": {Data: []byte("package stock\n" + internal)},
	})
	if err := errors.Join(err, writeStubs(source, target)); err != nil {
		t.Fatal(err)
	}
	if _, err := goList(target, "-export", "./..."); err != nil {
		t.Fatal("the stub does not compile:", err)
	}
	stub, err := os.ReadFile(filepath.Join(target, "shop", "api.go"))
	if err != nil {
		t.Fatal(err)
	}
	return string(stub)
}

func TestAMovedTypeHasTheSameStubUnlessItChanges(t *testing.T) {
	const (
		item = `
			type Kind int
			type Item struct { Kind Kind; notes []string }
			func (i *Item) Price() int { return 0 }`
		rest = `
			const Fruit Kind = 1
			func List() []Item { return nil }`
		aliases = `
			import "example/internal/stock"
			type Kind = stock.Kind
			type Item = stock.Item`
	)
	released := stubOf(t, item+rest, "")
	if moved := stubOf(t, aliases+rest, item); moved != released {
		t.Errorf("the move changed the stub from\n%s\nto\n%s", released, moved)
	}
	for _, change := range [][2]string{{"Price", "Cost"}, {"{ Kind Kind;", "{"}, {"[]string", "string"}} {
		if stubOf(t, aliases+rest, strings.Replace(item, change[0], change[1], 1)) == released {
			t.Errorf("the stub hides a change of %q to %q", change[0], change[1])
		}
	}
}
