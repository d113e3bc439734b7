package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/safe"
)

type fmtFlags struct{ write, check bool }

func newFmt() *cobra.Command {
	var f fmtFlags
	cmd := &cobra.Command{
		Use:   "fmt [GUIDELINE.pol…]",
		Short: "Lay a guideline out in the canonical form",
		Long: `Fmt prints guidelines in the canonical form. It keeps every comment and never changes the meaning.
With no file, or with -, it reads standard input.`,
		Example:           "  ope fmt -w idsa_uti.pol\n  ope fmt --check *.pol",
		ValidArgsFunction: completeGuidelines(-1),
		RunE:              f.run,
	}
	cmd.Flags().BoolVarP(&f.write, "write", "w", false, "rewrite the files; if any has an error, none is touched")
	cmd.Flags().BoolVar(&f.check, "check", false, "list the files that would change, and fail if there are any")
	cmd.MarkFlagsMutuallyExclusive("write", "check")
	return cmd
}

func (f *fmtFlags) run(cmd *cobra.Command, paths []string) error {
	if len(paths) == 0 {
		paths = []string{standardInput}
	}
	if f.write && slices.Contains(paths, standardInput) {
		return usagef("-w rewrites files: name one")
	}
	files, errs := make([]formatted, len(paths)), make([]error, len(paths))
	for i, path := range paths {
		files[i], errs[i] = format(cmd, path)
	}
	if err := errors.Join(errs...); err != nil {
		return err
	}
	for i, file := range files {
		switch {
		case !f.write && !f.check:
			errs[i] = printCode(cmd, file.text)
		case file.changed && f.check:
			fmt.Fprintln(cmd.OutOrStdout(), safe.Line(file.name))
			errs[0] = errors.New("not in the canonical form: `ope fmt -w FILE` rewrites a file")
		case file.changed:
			errs[i] = writeText(cmd, file.name, file.text)
		}
	}
	return errors.Join(errs...)
}

type formatted struct {
	name, text string
	changed    bool
}

func format(cmd *cobra.Command, path string) (formatted, error) {
	name, src, err := readGuideline(cmd, path)
	if err != nil {
		return formatted{}, err
	}
	file, err := dsl.Parse(name, src)
	if err != nil {
		return formatted{}, err
	}
	text, err := dsl.Format(file)
	return formatted{name, text, text != string(src)}, err
}

// writeText writes a file whole or not at all.
func writeText(cmd *cobra.Command, path, text string) error {
	return safe.WriteFile(cmd.Context(), path, func(w io.Writer) error {
		_, err := io.WriteString(w, text)
		return err
	})
}

// printCode prints text unchanged to a file or pipe, and with control characters escaped to a terminal.
func printCode(cmd *cobra.Command, text string) error {
	if isTerminal(os.Stdout) {
		text = safe.Text(text)
	}
	_, err := io.WriteString(cmd.OutOrStdout(), text)
	return err
}
