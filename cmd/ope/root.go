package main

import (
	"github.com/spf13/cobra"
)

func newRoot() *cobra.Command {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use:   "ope",
		Short: "Estimate what would happen if a guideline were followed",
		Long: `ope estimates, from medical records, what would happen if a guideline were followed, and
describes in a few rules the patients for whom the records can tell.

Exit status: 0 done, 1 bad input or a failed check, 2 bad usage, 3 the data cannot support an estimate.`,
		Example:       "  ope init cohort.csv guideline.pol\n  ope evaluate guideline.pol cohort.csv",
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	addGroup(root, "Estimate and describe:", newEvaluate(), newCompare(), newSuggest(), newPool(), newOverlap(), newSupport(), newInit(), newCohort())
	addGroup(root, "Write and use guidelines:", newCheck(), newExplain(), newApply(), newDiff(), newFmt(), newSQL(), newGuidelines())
	addCompletions(root)
	root.AddCommand(newVersion())
	refuseUnknownTopics(root)
	return root
}

// refuseUnknownTopics makes an unknown help topic or shell a usage error. Cobra would exit with 0.
func refuseUnknownTopics(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		switch cmd.Name() {
		case "help":
			cmd.Args = func(_ *cobra.Command, args []string) error {
				_, _, err := root.Find(args)
				return err
			}
		case "completion":
			cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
		}
	}
}

func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, c := range commands {
		c.GroupID = title
		root.AddCommand(c)
	}
}

// takes accepts from least to most arguments, which what describes. A most of -1 is no limit.
func takes(least, most int, what string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < least || most >= 0 && len(args) > most {
			return usagef("%s takes %s, but got %d", cmd.CommandPath(), what, len(args))
		}
		return nil
	}
}
