package main

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/render/report"
)

// inputFiles names and hashes a run's inputs, for its report. A folder may name a person or a
// server, so only the base names are kept.
func inputFiles(cohortPath string, t *cohort.Table, studyPath string, guidelines []string) []report.File {
	name := t.Name()
	if cohortPath != standardInput {
		name = filepath.Base(cohortPath)
	}
	files := []report.File{{Role: "cohort", Name: name, SHA256: t.SHA256()}}
	add := func(role, path string) {
		if f := (report.File{Role: role, Name: filepath.Base(path), SHA256: digest(path)}); !slices.Contains(files, f) {
			files = append(files, f)
		}
	}
	if studyPath != "" {
		add("study", studyPath)
	}
	for _, path := range guidelines {
		add("guideline", path)
	}
	return files
}

// digest returns a file's SHA-256, or "" if it cannot be read a second time, as a pipe cannot.
func digest(path string) string {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return ""
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return ""
	}
	return fmt.Sprintf("%x", sha256.Sum256(data))
}
