package main

import "github.com/spf13/cobra"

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
