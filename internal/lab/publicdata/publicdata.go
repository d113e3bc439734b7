// Package publicdata finds the public cohorts, which the repository does not hold, for every test
// and tool. They are in the folder that OPE_DATA names, or else in ../shared/data; a relative path
// starts from the root of the repository. docs/data.md says where each file comes from.
package publicdata

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"
)

// ErrMissing is wrapped by the error for a file that is not in the folder.
var ErrMissing = errors.New("set OPE_DATA to a folder of the public data that docs/data.md lists")

// Dir returns the folder's path, whether or not it exists.
func Dir() string {
	dir := cmp.Or(os.Getenv("OPE_DATA"), "../shared/data")
	if filepath.IsAbs(dir) {
		return dir
	}
	return filepath.Join(repositoryRoot(), dir)
}

// repositoryRoot returns the nearest folder with a go.mod, from the working directory up.
func repositoryRoot() string {
	start, _ := os.Getwd() // on failure it is "", which leaves paths relative
	for dir := start; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	return start
}

// Find returns the path of a file or folder, such as "rhc.csv" or "acic".
func Find(name string) (string, error) {
	path := filepath.Join(Dir(), name)
	if _, err := os.Stat(path); err != nil {
		return "", fmt.Errorf("%w: %w", err, ErrMissing)
	}
	return path, nil
}

// Required reports whether a test that lacks its data must fail, as it must in CI.
func Required() bool { return os.Getenv("OPE_REQUIRE_SERVICES") == "1" }

// Path is [Find] for a test. Without the file it skips the test, or fails it if [Required].
func Path(tb testing.TB, name string) string {
	tb.Helper()
	path, err := Find(name)
	if err != nil && Required() {
		tb.Fatal(err)
	} else if err != nil {
		tb.Skip(err)
	}
	return path
}
