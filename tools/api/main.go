// Api prints the Go API of the module in the working directory, for .ci/api to record.
//
// The API is written as Go source with empty functions, one file a package, in a txtar archive. Any
// later toolchain can compile that, which is not true of the export data that apidiff writes.
package main

import (
	"fmt"
	"go/importer"
	"go/token"
	"io"
	"log"
	"os"
	"os/exec"
	"slices"
	"strings"
)

func main() {
	log.SetFlags(0)
	if err := printAPI(os.Stdout); err != nil {
		log.Fatal("api: ", err)
	}
}

func printAPI(w io.Writer) error {
	module, err := goList("-m")
	if err != nil {
		return err
	}
	public, err := goList("-f", `{{if and .GoFiles (ne .Name "main")}}{{.ImportPath}}{{end}}`, "./...")
	if err != nil {
		return err
	}
	public = slices.DeleteFunc(public, func(path string) bool { return strings.Contains(path+"/", "/internal/") })
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		file, err := goList("-export", "-f", "{{.Export}}", path)
		if err != nil {
			return nil, err
		}
		return os.Open(file[0])
	})
	api := newAPI(module[0])
	for _, path := range public {
		pkg, err := compiled.Import(path)
		if err != nil {
			return err
		}
		for _, name := range pkg.Scope().Names() {
			if token.IsExported(name) {
				api.declare(pkg.Scope().Lookup(name))
			}
		}
	}
	return api.write(w)
}

// goList returns the lines that `go list` prints, of which there is at least one.
func goList(args ...string) ([]string, error) {
	cmd := exec.Command("go", append([]string{"list"}, args...)...)
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", cmd, err)
	}
	return strings.Split(strings.TrimSpace(string(out)), "\n"), nil
}
