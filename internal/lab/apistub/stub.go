package main

import (
	"fmt"
	"go/constant"
	"go/types"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// stubWriter writes the declarations of one package.
type stubWriter struct {
	*api
	pkg  *types.Package
	body strings.Builder
	// seen numbers the packages that types come from, and imports those that the stub needs.
	seen, imports []*types.Package
	// hidden lists the types that the API shows but gives no name to.
	hidden []*types.TypeName
}

func (a *api) stub(pkg *types.Package) []byte {
	w := &stubWriter{api: a, pkg: pkg}
	for _, name := range pkg.Scope().Names() {
		if object := pkg.Scope().Lookup(name); object.Exported() {
			w.declare(object)
		}
	}
	// Declaring one may bring up more.
	declared := 0
	for declared < len(w.hidden) {
		next := w.hidden[declared]
		w.declareType(w.nameOf(next), next.Type())
		declared++
	}
	text := fmt.Appendf(nil, "package %s\n", pkg.Name())
	for i, imported := range w.imports {
		text = fmt.Appendf(text, "import p%d %q\n", i, imported.Path())
	}
	return append(text, w.body.String()...)
}

func (w *stubWriter) line(words ...string) { w.body.WriteString(strings.Join(words, " ") + "\n") }

func (w *stubWriter) declare(object types.Object) {
	name, t := object.Name(), object.Type()
	switch object := object.(type) {
	case *types.Const:
		w.declareConst(object)
	case *types.Var:
		w.line("var", name, w.text(t))
	case *types.Func:
		w.line("func", name, w.signature(t))
	case *types.TypeName:
		if meaning := w.text(t); meaning != name {
			w.line("type", name, "=", meaning)
		} else {
			w.declareType(name, t)
		}
	}
}

func (w *stubWriter) declareConst(c *types.Const) {
	value := c.Val().ExactString()
	if c.Val().Kind() == constant.Float {
		value = "1.0*" + value // it is written as a fraction
	}
	if basic, ok := c.Type().(*types.Basic); ok && basic.Info()&types.IsUntyped != 0 {
		w.line("const", c.Name(), "=", value)
	} else {
		w.line("const", c.Name(), w.text(c.Type()), "=", value)
	}
}

func (w *stubWriter) declareType(name string, t types.Type) {
	if fields, ok := t.Underlying().(*types.Struct); ok {
		w.declareStruct(name, fields)
	} else {
		w.line("type", name, w.text(t.Underlying()))
	}
	for method := range types.Unalias(t).(*types.Named).Methods() {
		receiver := name
		if _, ok := method.Signature().Recv().Type().(*types.Pointer); ok {
			receiver = "*" + name
		}
		if method.Exported() {
			w.line("func (", receiver, ")", method.Name(), w.signature(method.Type()))
		}
	}
}

// declareStruct keeps of the unexported fields only what they promote, and whether == works.
func (w *stubWriter) declareStruct(name string, fields *types.Struct) {
	w.line("type", name, "struct {")
	for field := range fields.Fields() {
		if !field.Exported() && !field.Embedded() {
			continue
		}
		t := w.text(field.Type())
		// An embedded field has the name that its type really has, not that of an alias.
		sameName := t[strings.LastIndexAny(t, "*.")+1:] == field.Name()
		if field.Embedded() && (sameName || !field.Exported()) {
			w.line(t)
		} else {
			w.line(field.Name(), t)
		}
	}
	if !types.Comparable(fields) {
		w.line("_ func()")
	}
	w.line("}")
}

func (w *stubWriter) signature(t types.Type) string {
	// The compiler names the results of a function that ranges over another.
	text := strings.ReplaceAll(w.text(t), "#rv", "result")
	return strings.TrimPrefix(text, "func") + " { panic(0) }"
}

var qualifiedName = regexp.MustCompile(`#(\d+)\.(\w+)`)

// text writes a type with the names that the stub has for its parts.
func (w *stubWriter) text(t types.Type) string {
	numbered := types.TypeString(t, func(pkg *types.Package) string { return fmt.Sprint("#", indexIn(&w.seen, pkg)) })
	return qualifiedName.ReplaceAllStringFunc(numbered, func(name string) string {
		parts := qualifiedName.FindStringSubmatch(name)
		number, _ := strconv.Atoi(parts[1]) // it is all digits
		object := w.seen[number].Scope().Lookup(parts[2]).(*types.TypeName)
		if object.IsAlias() {
			return w.text(types.Unalias(object.Type()))
		}
		return w.nameOf(object)
	})
}

func (w *stubWriter) nameOf(object *types.TypeName) string {
	if alias, ok := w.publicName[object]; ok {
		object = alias
	}
	switch {
	case !object.Exported() || w.isInternal(object.Pkg().Path()):
		return fmt.Sprint("hidden", indexIn(&w.hidden, object), object.Name())
	case object.Pkg() == w.pkg:
		return object.Name()
	}
	return fmt.Sprintf("p%d.%s", indexIn(&w.imports, object.Pkg()), object.Name())
}

// indexIn returns the place of an element in a list, and appends it if it is new.
func indexIn[T comparable](list *[]T, element T) int {
	if !slices.Contains(*list, element) {
		*list = append(*list, element)
	}
	return slices.Index(*list, element)
}
