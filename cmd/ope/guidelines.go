package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/opekit/opekit/guidelines"
	"github.com/opekit/opekit/internal/render/plaintext"
	"github.com/opekit/opekit/policy"
)

func newGuidelines() *cobra.Command {
	return &cobra.Command{
		Use:               "guidelines [NAME]",
		Short:             "List the library of example guidelines, or print one",
		Example:           "  ope guidelines\n  ope guidelines idsa_uti > idsa_uti.pol",
		Args:              takes(0, 1, "at most 1 argument, a name"),
		ValidArgsFunction: cobra.FixedCompletions(guidelines.Names(), cobra.ShellCompDirectiveNoFileComp),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return listGuidelines(cmd.OutOrStdout())
			}
			src, err := guidelines.Text(args[0])
			if err != nil {
				return err
			}
			_, err = cmd.OutOrStdout().Write(src)
			return err
		},
	}
}

func listGuidelines(w io.Writer) error {
	var rows [][]string
	for _, name := range guidelines.Names() {
		src, err := guidelines.Text(name)
		if err != nil {
			return err
		}
		p, err := policy.Compile(name, src, policy.Options{})
		if err != nil {
			return err
		}
		rows = append(rows, []string{name, p.Title()})
	}
	_, err := io.WriteString(w, plaintext.Library(rows))
	return err
}
