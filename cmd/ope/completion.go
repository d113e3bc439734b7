package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/opekit/opekit/internal/safe"
	"github.com/opekit/opekit/policy"
)

// completeGuidelines offers .pol files for the first n arguments, or for all if n is -1, and any
// file after them.
func completeGuidelines(n int) cobra.CompletionFunc {
	return func(_ *cobra.Command, args []string, _ string) ([]cobra.Completion, cobra.ShellCompDirective) {
		if n < 0 || len(args) < n {
			return []cobra.Completion{"pol"}, cobra.ShellCompDirectiveFilterFileExt
		}
		return nil, cobra.ShellCompDirectiveDefault
	}
}

// completeInputs offers a guideline, and then its inputs. If none fits, the shell offers files.
func completeInputs(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
	if len(args) == 0 {
		return completeGuidelines(1)(cmd, args, typed)
	}
	return completeNames(args[:1], typed, inputNames)
}

func completeParams(_ *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
	return completeNames(args, typed, paramNames)
}

// completeNames offers NAME= for the names that the guidelines among paths declare.
func completeNames(paths []string, typed string, declared func(*policy.Policy) []string) (offers []cobra.Completion, _ cobra.ShellCompDirective) {
	for _, path := range paths {
		if !isGuideline(path) {
			continue
		}
		if p, err := policy.Load(path, policy.Options{}); err == nil {
			for _, name := range declared(p) {
				if strings.HasPrefix(name, typed) {
					offers = append(offers, safe.Line(name)+"=")
				}
			}
		}
	}
	if offers == nil {
		return nil, cobra.ShellCompDirectiveDefault
	}
	return offers, cobra.ShellCompDirectiveNoSpace
}

// addCompletions completes what the commands have in common.
func addCompletions(root *cobra.Command) {
	for _, cmd := range root.Commands() {
		if cmd.ValidArgsFunction == nil && strings.HasSuffix(strings.Fields(cmd.Use + " .")[1], ".pol") {
			cmd.ValidArgsFunction = completeGuidelines(1)
		}
		// These fail for a command that lacks the flag.
		_ = cmd.MarkFlagFilename("study", "yaml", "yml")
		_ = cmd.RegisterFlagCompletionFunc("param", completeParams)
		_ = cmd.RegisterFlagCompletionFunc("sweep", completeParams)
	}
}
