package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/render/plaintext"
	"github.com/opekit/opekit/internal/render/report"
	"github.com/opekit/opekit/internal/safe"
	"github.com/opekit/opekit/ope"
)

// formatFlag is --format.
type formatFlag struct{ json bool }

func (f *formatFlag) register(cmd *cobra.Command) {
	cmd.Flags().Var(f, "format", "print the result as `text|json`")
	_ = cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions([]string{"text", "json"}, cobra.ShellCompDirectiveNoFileComp))
}

func (f *formatFlag) Type() string { return "format" }

func (f *formatFlag) String() string {
	if f.json {
		return "json"
	}
	return "text"
}

func (f *formatFlag) Set(value string) error {
	value = strings.ToLower(value)
	if value != "text" && value != "json" {
		return usagef("write text or json")
	}
	f.json = value == "json"
	return nil
}

// writeJSON leaves < and > as they are, since conditions are full of them. The encoder lets a few
// control characters through, so those are escaped here.
func writeJSON[T any](w io.Writer, value T) error {
	var encoded strings.Builder
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(value); err != nil {
		return err
	}
	_, err := io.WriteString(w, safe.JSON(encoded.String()))
	return err
}

// outputs are where a result goes.
type outputs struct {
	format               formatFlag
	rows, region, report string
	suggestion           string // --out of ope suggest
	summary, details     bool   // whether the text opens with a summary, and goes on past it
}

func (o *outputs) register(cmd *cobra.Command) {
	o.format.register(cmd)
	cmd.Flags().StringVar(&o.rows, "rows", "", "write a line for each row of the cohort to `FILE.csv`")
	cmd.Flags().StringVar(&o.region, "save-region", "", "write the region as a guideline to `FILE.pol`")
	cmd.Flags().StringVar(&o.report, "report", "", "write a self-contained report, with plots, to `FILE.html`")
}

// check refuses, before any work, a file that cannot or must not be written.
func (o *outputs) check(inputs []string) error {
	return checkOutputs([]string{o.suggestion, o.rows, o.region, o.report}, inputs)
}

func checkOutputs(paths, inputs []string) error {
	var earlier []string
	for _, path := range paths {
		if path == "" {
			continue
		}
		for _, other := range earlier {
			if safe.SameFile(path, other) {
				return usagef("%s is named for two outputs: give each its own file", path)
			}
		}
		if err := checkOutput(path, inputs); err != nil {
			return err
		}
		earlier = append(earlier, path)
	}
	return nil
}

func checkOutput(path string, inputs []string) error {
	if path == standardInput {
		return usagef("- cannot be an output: name a file")
	}
	for _, input := range inputs {
		if input != "" && (safe.SameFile(path, input) || safe.SameFile(filepath.Dir(path), input)) || input == standardInput && isOpenAs(os.Stdin, path) {
			return usagef("%s is an input, or lies in one, and is never written over: choose another name", path)
		}
	}
	if isOpenAs(os.Stdout, path) {
		return usagef("%s is where standard output goes: choose another name", path)
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return fmt.Errorf("cannot write %s: it is a folder; name a file", path)
	}
	if _, err := os.Stat(filepath.Dir(path)); err != nil {
		return fmt.Errorf("cannot write %s: there is no folder %s; make it first", path, filepath.Dir(path))
	}
	return nil
}

// isOpenAs reports whether a standard stream was redirected to the file at path.
func isOpenAs(stream *os.File, path string) bool {
	in, err1 := stream.Stat()
	file, err2 := os.Stat(path)
	return err1 == nil && err2 == nil && file.Mode().IsRegular() && os.SameFile(in, file)
}

// write writes all the files or none, and then prints the result.
func (o *outputs) write(cmd *cobra.Command, in report.Input) error {
	res := in.Result
	files := []safe.File{
		{Path: o.rows, Write: res.WriteRows},
		{Path: o.region, Write: res.WriteRegion},
		{Path: o.report, Write: func(w io.Writer) error { return report.Write(w, in) }},
		{Path: o.suggestion, Write: func(w io.Writer) error {
			_, err := io.WriteString(w, res.Suggestion.Text)
			return err
		}},
	}
	if err := safe.WriteFiles(cmd.Context(), slices.DeleteFunc(files, func(f safe.File) bool { return f.Path == "" })...); err != nil {
		return err
	}
	var err error
	switch {
	case o.format.json:
		err = writeJSON(cmd.OutOrStdout(), res)
	case o.summary:
		_, err = io.WriteString(cmd.OutOrStdout(), plaintext.Summary(res, o.details, wantsColour(os.Stdout)))
	default:
		_, err = io.WriteString(cmd.OutOrStdout(), plaintext.Result(res, wantsColour(os.Stdout)))
	}
	warnings := slices.DeleteFunc(phrase.Warnings(res), func(w ope.Warning) bool { return !o.format.json && !res.Suggestion.Concerns(w.Code) })
	if len(warnings) > 0 && isTerminal(os.Stderr) {
		cmd.PrintErrln()
	}
	cmd.PrintErr(plaintext.Warnings(warnings, wantsColour(os.Stderr)))
	return err
}
