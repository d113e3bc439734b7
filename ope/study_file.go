package ope

import (
	"fmt"
	"io"
	"os"

	"github.com/opekit/opekit/internal/yamlkey"
)

const maxStudyBytes = 4 << 20

// LoadStudy reads a study file. Its error lists every mistake, each as file:line:col.
func LoadStudy(path string) (Study, error) {
	f, err := os.Open(path)
	if err != nil {
		return Study{}, fmt.Errorf("cannot read the study file: %w", err)
	}
	defer f.Close()
	src, err := io.ReadAll(io.LimitReader(f, maxStudyBytes+1))
	if err != nil {
		return Study{}, fmt.Errorf("cannot read the study file: %w", err)
	}
	if len(src) > maxStudyBytes {
		return Study{}, fmt.Errorf("%s: is over %d MB, so it is hardly a study file; `ope init` writes one", path, maxStudyBytes>>20)
	}
	var s Study
	err = yamlkey.Read(path, "the study", src, s.keys())
	return s, err
}

// Set changes one key, such as coverage.beta or inputs.age. A value that starts with a bracket, a
// brace or a quote is YAML; otherwise it is taken as it stands, with commas between a list's items.
func (s *Study) Set(name, value string) error { return yamlkey.Set("the study", s.keys(), name, value) }
