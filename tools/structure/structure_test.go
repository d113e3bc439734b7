// Package structure_test keeps the limits on the code's shape that docs/architecture.md lists.
package structure_test

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

const (
	maxMethods         = 45   // of one type, tests aside
	maxPackageLines    = 3500 // tests aside
	maxInternalFolders = 16
)

func TestRepositoryKeepsItsLimits(t *testing.T) {
	for _, fault := range faults(t, os.DirFS("../..")) {
		t.Error(fault)
	}
}

func TestEachLimitCanFail(t *testing.T) {
	for excess, want := range []int{0, 6} { // at each limit, and one past it
		files := fstest.MapFS{
			"long/a.go":      {Data: []byte("package long\n" + strings.Repeat("\n", maxPackageLines-1+excess))},
			"long/a_test.go": {Data: []byte("package long\nfunc f() { if x := g(); x {} }\n" + strings.Repeat("func f() { if x = g(); x {} else if n++; x {} else if n += 2; x {} }\n", excess))},
		}
		for i := range maxMethods + excess {
			receiver := []string{"T[E]", "*T[E]"}[i%2]
			files[fmt.Sprintf("wide/%d.go", i)] = &fstest.MapFile{Data: fmt.Appendf(nil, "package wide\nfunc (%s) m%d() {}", receiver, i)}
		}
		for i := range maxInternalFolders + excess {
			files[fmt.Sprintf("internal/p%d/sub/a.go", i)] = &fstest.MapFile{Data: []byte("package sub")}
		}
		if got := faults(t, files); len(got) != want {
			t.Errorf("%d past each limit: got %q, want %d faults", excess, got, want)
		}
	}
}

// faults lists each way in which the Go files under root break a limit.
func faults(t *testing.T, root fs.FS) []string {
	var found []string
	lines, methods, folders := map[string]int{}, map[string]int{}, map[string]bool{}
	positions := token.NewFileSet()
	for _, name := range goFiles(t, root) {
		source, err := fs.ReadFile(root, name)
		if err != nil {
			t.Fatal(err)
		}
		file, err := parser.ParseFile(positions, name, source, parser.SkipObjectResolution)
		if err != nil {
			t.Fatal(err)
		}
		if parts := strings.Split(name, "/"); parts[0] == "internal" && len(parts) > 2 {
			folders[parts[1]] = true
		}
		isSource := !strings.HasSuffix(name, "_test.go")
		if isSource {
			lines[path.Dir(name)] += positions.File(file.Pos()).LineCount()
		}
		for node := range ast.Preorder(file) {
			switch node := node.(type) {
			case *ast.IfStmt:
				if changesState(node.Init) {
					found = append(found, fmt.Sprintf("%s: the if header changes state: give the statement a line of its own", positions.Position(node.Pos())))
				}
			case *ast.FuncDecl:
				if isSource && node.Recv != nil {
					methods[path.Dir(name)+"."+typeName(node.Recv.List[0].Type)]++
				}
			}
		}
	}
	for name, n := range methods {
		if n > maxMethods {
			found = append(found, fmt.Sprintf("%s has %d methods, over %d: split it by job", name, n, maxMethods))
		}
	}
	for name, n := range lines {
		if n > maxPackageLines {
			found = append(found, fmt.Sprintf("%s has %d lines of source, over %d: split it by job", name, n, maxPackageLines))
		}
	}
	if len(folders) > maxInternalFolders {
		found = append(found, fmt.Sprintf("internal has %d folders, over %d: group them", len(folders), maxInternalFolders))
	}
	slices.Sort(found)
	return found
}

// goFiles lists the Go files under root, but for those in folders that the Go tool ignores.
func goFiles(t *testing.T, root fs.FS) []string {
	var names []string
	err := fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if base := entry.Name(); entry.IsDir() && name != "." && (base == "testdata" || base[0] == '.' || base[0] == '_') {
			return fs.SkipDir
		}
		if path.Ext(name) == ".go" {
			names = append(names, name)
		}
		return nil
	})
	if err != nil || len(names) == 0 {
		t.Fatalf("found no Go files (%v)", err)
	}
	return names
}

// changesState reports whether the statement in an if header is anything but a declaration with :=.
func changesState(header ast.Stmt) bool {
	assignment, ok := header.(*ast.AssignStmt)
	return header != nil && (!ok || assignment.Tok != token.DEFINE)
}

// typeName returns T for a receiver of type T, *T or T[E].
func typeName(receiver ast.Expr) string {
	for node := range ast.Preorder(receiver) {
		if name, ok := node.(*ast.Ident); ok {
			return name.Name
		}
	}
	return ""
}
