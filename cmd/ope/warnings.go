package main

import (
	"os"

	"github.com/spf13/cobra"

	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/render/plaintext"
	"github.com/opekit/opekit/ope"
)

// printNotices shows the notices of a command that has no result to carry them.
func printNotices(cmd *cobra.Command, notices []notice.Notice) {
	var warnings []ope.Warning
	for _, n := range notices {
		warnings = append(warnings, ope.Warning{Code: n.Code, Message: n.String(), Note: n.Note})
	}
	printWarnings(cmd, warnings)
}

func printWarnings(cmd *cobra.Command, warnings []ope.Warning) {
	cmd.PrintErr(plaintext.Warnings(warnings, wantsColour(os.Stderr)))
}
