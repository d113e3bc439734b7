package main

import (
	"fmt"
	"go/constant"
	"go/format"
	"go/types"
	"io"
	"maps"
	"slices"
	"strings"
)

// An api gathers exported declarations, and those of the module's other types that they mention.
type api struct {
	module string
	files  map[string]*file // by import path
}

// A file is one package's part of the API.
type file struct {
	pkg          *types.Package
	imports      map[string]bool
	declarations map[string]string // by name; a type's includes its methods
}

func newAPI(module string) *api { return &api{module, map[string]*file{}} }

// declare adds a package-level object, unless it is there already or belongs to another module.
func (a *api) declare(object types.Object) {
	pkg, name := object.Pkg(), object.Name()
	if pkg == nil || !strings.HasPrefix(pkg.Path()+"/", a.module+"/") {
		return
	}
	if a.files[pkg.Path()] == nil {
		a.files[pkg.Path()] = &file{pkg, map[string]bool{}, map[string]string{}}
	}
	f := a.files[pkg.Path()]
	if _, ok := f.declarations[name]; ok {
		return
	}
	f.declarations[name] = "" // so that a recursive type ends here
	f.declarations[name] = a.declaration(f, object)
}

func (a *api) declaration(f *file, object types.Object) string {
	name, t := object.Name(), object.Type()
	switch object := object.(type) {
	case *types.Const:
		value := object.Val().ExactString()
		if object.Val().Kind() == constant.Float { // written 1/10, which Go would divide as integers
			value = "1.0 * " + value
		}
		if basic, ok := t.(*types.Basic); ok && basic.Info()&types.IsUntyped != 0 {
			return fmt.Sprintf("const %s = %s", name, value)
		}
		return fmt.Sprintf("const %s %s = %s", name, a.source(f, t), value)
	case *types.Var:
		return fmt.Sprintf("var %s %s", name, a.source(f, t))
	case *types.Func:
		return "func " + a.function(f, object)
	}
	named, ok := t.(*types.Named)
	if !ok {
		return fmt.Sprintf("type %s = %s", name, a.source(f, types.Unalias(t)))
	}
	lines := []string{fmt.Sprintf("type %s %s", a.source(f, t), a.source(f, withoutPrivateFields(t.Underlying())))}
	for method := range named.Methods() {
		if method.Exported() {
			lines = append(lines, fmt.Sprintf("func (%s) %s", a.source(f, method.Signature().Recv().Type()), a.function(f, method)))
		}
	}
	slices.Sort(lines[1:])
	return strings.Join(lines, "\n")
}

func (a *api) function(f *file, fn *types.Func) string {
	return fn.Name() + strings.TrimPrefix(a.source(f, fn.Type()), "func") + " { panic(0) }"
}

// withoutPrivateFields replaces a struct's unexported fields by one blank field, which is
// comparable only if the struct is. Embedded fields stay, as their fields and methods are promoted.
func withoutPrivateFields(t types.Type) types.Type {
	s, ok := t.(*types.Struct)
	if !ok {
		return t
	}
	fields := slices.DeleteFunc(slices.Collect(s.Fields()), func(v *types.Var) bool { return !v.Exported() && !v.Embedded() })
	if len(fields) < s.NumFields() {
		var blank types.Type = types.Typ[types.Int]
		if !types.Comparable(s) {
			blank = types.NewSlice(blank)
		}
		fields = append(fields, types.NewField(0, nil, "_", blank, false))
	}
	return types.NewStruct(fields, nil)
}

// source returns t as f must write it, and adds the imports and declarations that it needs.
func (a *api) source(f *file, t types.Type) string {
	a.declareTypesIn(t)
	return types.TypeString(t, func(pkg *types.Package) string {
		if pkg.Path() == f.pkg.Path() {
			return ""
		}
		f.imports[pkg.Path()] = true
		return pkg.Name()
	})
}

func (a *api) declareTypesIn(t types.Type) {
	switch t := t.(type) {
	case *types.Alias:
		a.declare(t.Obj())
	case *types.Named:
		a.declare(t.Obj())
		for argument := range t.TypeArgs().Types() {
			a.declareTypesIn(argument)
		}
	case *types.Map:
		a.declareTypesIn(t.Key())
		a.declareTypesIn(t.Elem())
	case interface{ Elem() types.Type }: // a pointer, slice, array or channel
		a.declareTypesIn(t.Elem())
	case *types.Signature:
		for _, v := range slices.AppendSeq(slices.Collect(t.Params().Variables()), t.Results().Variables()) {
			a.declareTypesIn(v.Type())
		}
	case *types.Struct:
		for field := range t.Fields() {
			a.declareTypesIn(field.Type())
		}
	case *types.Interface:
		for method := range t.ExplicitMethods() {
			a.declareTypesIn(method.Type())
		}
		for embedded := range t.EmbeddedTypes() {
			a.declareTypesIn(embedded)
		}
	}
}

func (a *api) write(w io.Writer) error {
	for _, path := range slices.Sorted(maps.Keys(a.files)) {
		f := a.files[path]
		text := fmt.Appendf(nil, "package %s\n", f.pkg.Name())
		for _, imported := range slices.Sorted(maps.Keys(f.imports)) {
			text = fmt.Appendf(text, "import %q\n", imported)
		}
		for _, name := range slices.Sorted(maps.Keys(f.declarations)) {
			text = fmt.Appendln(text, f.declarations[name])
		}
		text, err := format.Source(text)
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		if _, err := fmt.Fprintf(w, "-- .%s/api.go --\n%s", strings.TrimPrefix(path, a.module), text); err != nil {
			return err
		}
	}
	return nil
}
