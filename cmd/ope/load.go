package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/program"
	"github.com/opekit/opekit/internal/words"
	"github.com/opekit/opekit/policy"
)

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
	if err := cmp.Or(err, refuseTables(paths)); err != nil {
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
		own := maps.Clone(values)
		maps.DeleteFunc(own, func(name, _ string) bool { return !declares(p, name) })
		if len(own) > 0 {
			policies[at], err = policy.Compile(paths[at], []byte(p.Text()), policy.Options{Params: own})
			if err != nil {
				return nil, err
			}
		}
	}
	return policies, nil
}

func inputNames(p *policy.Policy) []string {
	return names.Of(p.Inputs(), func(in policy.Input) string { return in.Name })
}

func paramNames(p *policy.Policy) []string {
	return names.Of(p.Params(), func(param policy.Param) string { return param.Name })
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
		known = append(known, paramNames(p)...)
	}
	cure := "declare it with `param " + names.Quote(param) + " = VALUE`"
	if near := names.Nearest(param, known); near != "" {
		cure = fmt.Sprintf("did you mean %q?", near)
	} else if len(known) > 0 {
		cure = "there is " + words.Quoted(known, 8)
	}
	return fmt.Errorf("%s: no guideline here has a param %q; %s", flag, param, cure)
}

// compile is load for the tools that work on a guideline's compiled form as well.
func (f *paramFlags) compile(cmd *cobra.Command, path string) (*program.Program, *policy.Policy, error) {
	values, err := f.values()
	if err := cmp.Or(err, refuseTables([]string{path})); err != nil {
		return nil, nil, err
	}
	name, src, err := readGuideline(cmd, path)
	if err != nil {
		return nil, nil, err
	}
	compiled, err := program.Compile(name, src, values)
	if err != nil {
		return nil, nil, err
	}
	p, err := policy.Compile(name, src, policy.Options{Params: values})
	return compiled, p, err
}

// readGuideline reads a file or standard input, and returns what messages should call it.
func readGuideline(cmd *cobra.Command, path string) (name string, src []byte, err error) {
	if path == standardInput {
		src, err = io.ReadAll(io.LimitReader(cmd.InOrStdin(), dsl.MaxSize+1))
		return "standard input", src, err
	}
	src, err = program.ReadFile(path)
	return path, src, err
}

// isGuideline reports whether path ends in .pol, or in the .pol.txt that Notepad makes of it.
func isGuideline(path string) bool {
	return filepath.Ext(strings.TrimSuffix(strings.ToLower(path), ".txt")) == ".pol"
}

// refuseTables rejects a table given in a guideline's place, which would get a syntax error on every
// line.
func refuseTables(guidelines []string) error {
	for _, path := range guidelines {
		if slices.Contains([]string{".csv", ".tsv", ".gz", ".xlsx", ".parquet"}, strings.ToLower(filepath.Ext(path))) {
			return usagef("%s is a table, but a guideline (a .pol file) belongs there", path)
		}
	}
	return nil
}
