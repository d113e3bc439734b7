package main

import (
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/pool"
)

// TestSurface holds the promise that scripts keep working: testdata/surface.txt lists every
// command, flag and result field that was released, and a line is never taken out of it.
func TestSurface(t *testing.T) {
	var now []string
	for _, cmd := range newRoot().Commands() {
		now = append(now, "ope "+cmd.Name())
		cmd.Flags().VisitAll(func(f *pflag.Flag) { now = append(now, "ope "+cmd.Name()+" --"+f.Name) })
	}
	now = appendFields(now, "json ", reflect.TypeFor[ope.Result]())
	now = appendFields(now, "pool json ", reflect.TypeFor[pool.Result]())
	text, err := os.ReadFile("testdata/surface.txt")
	if err != nil {
		t.Fatal(err)
	}
	released := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' })
	for _, line := range released {
		if !slices.Contains(now, line) {
			t.Errorf("released, and now gone: %s", line)
		}
	}
	for _, line := range now {
		if !slices.Contains(released, line) {
			t.Errorf("new, so add it to testdata/surface.txt: %s", line)
		}
	}
}

func appendFields(paths []string, prefix string, t reflect.Type) []string {
	for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct {
		return paths
	}
	for field := range t.Fields() {
		if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); field.Anonymous {
			paths = appendFields(paths, prefix, field.Type)
		} else if field.IsExported() && name != "-" {
			paths = appendFields(append(paths, prefix+name), prefix+name+".", field.Type)
		}
	}
	return paths
}
