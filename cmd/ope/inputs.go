package main

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/policy"
)

// standardInput is the path that stands for it.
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

// studyBeside returns the study file that is read with a cohort unasked, or "" if there is none.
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
	if f.path = cmp.Or(f.path, studyBeside(cohortPath)); f.path != "" {
		if study, err = ope.LoadStudy(f.path); err != nil {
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
	if name = strings.TrimSpace(name); !ok || name == "" {
		return "", "", usagef("%s %s: write it as NAME=VALUE", flag, text)
	}
	return name, strings.TrimSpace(value), nil
}

// paramFlags override the params of any command's guidelines.
type paramFlags struct{ params []string }

func (f *paramFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&f.params, "param", nil, "override a guideline's param, as `NAME=VALUE`")
}

// values returns the last value given for each param, however its name was spelt.
func (f *paramFlags) values() (map[string]string, error) {
	values := map[string]string{}
	for _, param := range f.params {
		name, value, err := splitAssignment("--param", param)
		if err != nil {
			return nil, err
		}
		maps.DeleteFunc(values, func(earlier, _ string) bool { return names.Fold(earlier) == names.Fold(name) })
		values[name] = value
	}
	return values, nil
}

// load compiles guidelines. A --param goes to those that declare it, and one of them must.
func (f *paramFlags) load(paths ...string) ([]*policy.Policy, error) {
	values, err := f.values()
	if err = cmp.Or(err, refuseTables(paths)); err != nil {
		return nil, err
	}
	policies, errs := make([]*policy.Policy, len(paths)), make([]error, len(paths))
	for at, path := range paths {
		policies[at], errs[at] = policy.Load(path, policy.Options{})
	}
	if err := errors.Join(errs...); err != nil {
		return nil, err
	}
	for _, param := range f.params {
		name, _, _ := splitAssignment("--param", param)
		if err := checkDeclared("--param", name, policies); err != nil {
			return nil, err
		}
	}
	for at, p := range policies {
		own := map[string]string{}
		for name, value := range values {
			if declares(p, name) {
				own[name] = value
			}
		}
		if len(own) > 0 {
			if policies[at], err = policy.Compile(paths[at], []byte(p.Text()), policy.Options{Params: own}); err != nil {
				return nil, err
			}
		}
	}
	return policies, nil
}

func declares(p *policy.Policy, param string) bool {
	return slices.ContainsFunc(p.Params(), func(q policy.Param) bool { return names.Fold(q.Name) == names.Fold(param) })
}

func checkDeclared(flag, param string, policies []*policy.Policy) error {
	var known []string
	for _, p := range policies {
		if declares(p, param) {
			return nil
		}
		for _, q := range p.Params() {
			known = append(known, q.Name)
		}
	}
	cure := "declare it with `param " + names.Quote(param) + " = VALUE`"
	if near := names.Nearest(param, known); near != "" {
		cure = fmt.Sprintf("did you mean %q?", near)
	} else if len(known) > 0 {
		cure = "there is " + words.Quoted(known, 8)
	}
	return fmt.Errorf("%s: no guideline here has a param %q; %s", flag, param, cure)
}

func openCohort(cmd *cobra.Command, path string, opt cohort.Options) (*cohort.Table, error) {
	progress("reading the cohort")
	defer progress("")
	if path == standardInput {
		return cohort.Read(cmd.Context(), "standard input", cmd.InOrStdin(), opt)
	}
	return cohort.Open(cmd.Context(), path, opt)
}

// isGuideline allows for the .txt that Notepad adds.
func isGuideline(path string) bool {
	return filepath.Ext(strings.TrimSuffix(strings.ToLower(path), ".txt")) == ".pol"
}
