package main

import (
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/opekit/opekit/internal/render/mask"
	"github.com/opekit/opekit/internal/render/plaintext"
	"github.com/opekit/opekit/internal/render/report"
	"github.com/opekit/opekit/internal/safe"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/pool"
)

// pooling is `ope pool`.
type pooling struct {
	outputs  outputs
	minCount int
}

func newPool() *cobra.Command {
	var p pooling
	cmd := &cobra.Command{
		Use:   "pool A.json B.json…",
		Short: "Combine several sites' results, without sharing a patient",
		Long: `Pool combines the results that several sites made with evaluate or compare and --format json. It
pools each value and contrast under a fixed-effect and a random-effects model, and says how far the
sites differ.

A site is named for its file. Guidelines and outcomes are matched by name.`,
		Example: "  ope evaluate idsa_uti.pol uti.csv --format json > north.json\n  ope pool north.json south.json east.json --report pooled.html",
		Args:    takes(2, -1, "two or more results, one for each site"),
		ValidArgsFunction: func(*cobra.Command, []string, string) ([]cobra.Completion, cobra.ShellCompDirective) {
			return []cobra.Completion{"json", "gz"}, cobra.ShellCompDirectiveFilterFileExt
		},
		RunE: p.run,
	}
	cmd.Flags().SortFlags = false
	p.outputs.format.register(cmd)
	cmd.Flags().StringVar(&p.outputs.report, "report", "", "write a self-contained report, with forest plots, to `FILE.html`")
	cmd.Flags().IntVar(&p.minCount, "min-count", int(mask.Default), "in the report, mask counts of patients under `N`")
	return cmd
}

func (p *pooling) run(cmd *cobra.Command, paths []string) error {
	if slices.Contains(paths, standardInput) {
		return usagef("- cannot be a site, since a site is named for its file: save the result, and name that file")
	}
	if p.minCount < 0 {
		return usagef("--min-count cannot be negative: write 1 to mask nothing")
	}
	if err := p.outputs.check(paths); err != nil {
		return err
	}
	sites, err := pool.Load(paths...)
	if err != nil {
		return err
	}
	res, err := pool.Combine(sites...)
	if err != nil {
		return err
	}
	if p.outputs.report != "" {
		in := report.PooledInput{Result: res, MinCount: max(1, p.minCount), Version: version()}
		for _, s := range sites {
			in.Files = append(in.Files, report.File{Role: s.Name, Name: filepath.Base(s.File), SHA256: digest(s.File)})
		}
		if err := safe.WriteFile(cmd.Context(), p.outputs.report, func(w io.Writer) error { return report.WritePooled(w, in) }); err != nil {
			return err
		}
	}
	if p.outputs.format.json {
		err = writeJSON(cmd.OutOrStdout(), res)
	} else {
		_, err = io.WriteString(cmd.OutOrStdout(), plaintext.Pooled(res, wantsColour(os.Stdout)))
	}
	var warnings []ope.Warning
	for _, w := range res.Warnings {
		warnings = append(warnings, w.Warning)
	}
	if isTerminal(os.Stderr) {
		cmd.PrintErrln()
	}
	printWarnings(cmd, warnings)
	return err
}
