// Package guidelines holds the library of guidelines that ships with ope, as text for
// policy.Compile. Each is an example encoding that no clinician has checked.
package guidelines

import (
	"embed"
	"fmt"
	"io/fs"
	"strings"

	"github.com/opekit/opekit/internal/names"
)

//go:embed *.pol
var files embed.FS

// Names lists the library in alphabetical order. A name is its file's stem.
func Names() []string {
	entries, _ := files.ReadDir(".") // an embedded folder is always there
	return names.Of(entries, func(entry fs.DirEntry) string { return strings.TrimSuffix(entry.Name(), ".pol") })
}

// Text returns a guideline as it is written. The name may be in any case, and may end in .pol.
func Text(name string) ([]byte, error) {
	stem := strings.TrimSuffix(names.Fold(name), ".pol")
	if src, err := files.ReadFile(stem + ".pol"); err == nil {
		return src, nil
	}
	if near := names.Nearest(stem, Names()); near != "" {
		return nil, fmt.Errorf("the library has no guideline %q: did you mean %s?", name, near)
	}
	return nil, fmt.Errorf("the library has no guideline %q: it has %s", name, strings.Join(Names(), ", "))
}
