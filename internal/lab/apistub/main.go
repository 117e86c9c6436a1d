// Apistub writes the public API of the module in the current directory as a
// module of declarations without bodies, for apidiff to compare.
//
// apidiff takes a type that has moved to an internal package for another type,
// although an alias keeps its name, and it does not look inside such a type. In
// the stubs each type is declared under its public name, so both are put right.
//
//	apistub DIRECTORY
package main

import (
	"errors"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: apistub DIRECTORY")
	}
	if err := writeStubs(".", os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func writeStubs(source, target string) error {
	a, err := load(source)
	if err != nil {
		return err
	}
	for _, pkg := range a.public {
		dir := filepath.Join(target, strings.TrimPrefix(pkg.Path(), a.module))
		if err := errors.Join(os.MkdirAll(dir, 0o755), os.WriteFile(filepath.Join(dir, "api.go"), a.stub(pkg), 0o644)); err != nil {
			return err
		}
	}
	for _, name := range []string{"go.mod", "go.sum"} {
		data, err := os.ReadFile(filepath.Join(source, name))
		if err := errors.Join(err, os.WriteFile(filepath.Join(target, name), data, 0o644)); err != nil {
			return err
		}
	}
	return nil
}

// api is the public packages of a module.
type api struct {
	module string
	public []*types.Package
	// publicName maps a type of an internal package to the first alias that exports it.
	publicName map[*types.TypeName]*types.TypeName
}

func load(dir string) (*api, error) {
	module, err := goList(dir, "-m")
	if err != nil {
		return nil, err
	}
	paths, err := goList(dir, "-f", `{{if and .GoFiles (ne .Name "main")}}{{.ImportPath}}{{end}}`, "./...")
	if err != nil {
		return nil, err
	}
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		file, err := goList(dir, "-export", "-f", "{{.Export}}", path)
		if err != nil {
			return nil, err
		}
		return os.Open(file)
	})
	a := &api{module: module, publicName: map[*types.TypeName]*types.TypeName{}}
	for _, path := range strings.Fields(paths) {
		if a.isInternal(path) {
			continue
		}
		pkg, err := compiled.Import(path)
		if err != nil {
			return nil, err
		}
		a.add(pkg)
	}
	return a, nil
}

func (a *api) add(pkg *types.Package) {
	a.public = append(a.public, pkg)
	for _, name := range pkg.Scope().Names() {
		alias, ok := pkg.Scope().Lookup(name).(*types.TypeName)
		if !ok || !alias.Exported() {
			continue
		}
		named, ok := types.Unalias(alias.Type()).(*types.Named)
		if ok && named.Obj().Pkg() != nil && a.isInternal(named.Obj().Pkg().Path()) && a.publicName[named.Obj()] == nil {
			a.publicName[named.Obj()] = alias
		}
	}
}

func (a *api) isInternal(path string) bool {
	inside, ok := strings.CutPrefix(path, a.module)
	return ok && strings.Contains(inside+"/", "/internal/")
}

func goList(dir string, args ...string) (string, error) {
	command := exec.Command("go", append([]string{"-C", dir, "list"}, args...)...)
	command.Stderr = os.Stderr
	printed, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("go list: %w", err)
	}
	return strings.TrimSpace(string(printed)), nil
}
