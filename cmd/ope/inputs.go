package main

import (
	"cmp"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/ope"
)

// standardInput is the path that stands for standard input.
const standardInput = "-"

// studyFlags find and adjust the study of any command that reads a cohort.
type studyFlags struct {
	path string // after load, the file that was read, if any
	sets []string
}

func (f *studyFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.path, "study", "", "read the study from `FILE` (default: COHORT.yaml, if there is one)")
	cmd.Flags().StringArrayVar(&f.sets, "set", nil, "set a study key, as `KEY=VALUE`, such as coverage.beta=0.95")
}

// given reports, before load, whether the command line says anything of a study.
func (f *studyFlags) given() bool { return f.path != "" || len(f.sets) > 0 }

// studyPaths lists where a cohort's study file may be: uti.csv.gz has uti.yaml.
func studyPaths(cohortPath string) []string {
	if cohortPath == "" || cohortPath == standardInput {
		return nil
	}
	stem := filepath.Clean(cohortPath)
	if strings.EqualFold(filepath.Ext(stem), ".gz") {
		stem = stem[:len(stem)-len(".gz")]
	}
	bare := strings.TrimSuffix(stem, filepath.Ext(stem))
	return []string{bare + ".yaml", bare + ".yml", stem + ".yaml"}
}

// studyBeside returns the study file that is read by default with a cohort, or "" if there is none.
func studyBeside(cohortPath string) string {
	for _, path := range studyPaths(cohortPath) {
		if _, err := os.Stat(path); err == nil {
			return path
		}
	}
	return ""
}

// load reads the study that goes with a cohort, whose path may be empty, and applies --set.
func (f *studyFlags) load(cohortPath string) (study ope.Study, err error) {
	f.path = cmp.Or(f.path, studyBeside(cohortPath))
	if f.path != "" {
		study, err = ope.LoadStudy(f.path)
		if err != nil {
			return study, err
		}
	}
	for _, set := range f.sets {
		key, value, err := splitAssignment("--set", set)
		if err != nil {
			return study, err
		}
		if err := study.Set(key, value); err != nil {
			return study, usagef("--set: %w", err)
		}
	}
	return study, nil
}

func splitAssignment(flag, text string) (name, value string, err error) {
	name, value, ok := strings.Cut(text, "=")
	name = strings.TrimSpace(name)
	if !ok || name == "" {
		return "", "", usagef("%s %s: write it as NAME=VALUE", flag, text)
	}
	return name, strings.TrimSpace(value), nil
}

func openCohort(cmd *cobra.Command, path string, opt cohort.Options) (*cohort.Table, error) {
	progress("reading the cohort")
	defer progress("")
	if path == standardInput {
		return cohort.Read(cmd.Context(), "standard input", cmd.InOrStdin(), opt)
	}
	return cohort.Open(cmd.Context(), path, opt)
}
