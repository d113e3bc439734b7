package main

import (
	"errors"
	"io/fs"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/opekit/opekit/internal/safe"
	"github.com/opekit/opekit/ope"
)

// attritionBeside returns the attrition table that `ope cohort` left beside a cohort, and its path:
// uti.csv has uti.attrition.csv. A file that cannot be read draws a note, since no estimate needs it.
func attritionBeside(cmd *cobra.Command, cohortPath string) (steps []ope.AttritionStep, path string) {
	studies := studyPaths(cohortPath)
	if studies == nil {
		return nil, ""
	}
	path = strings.TrimSuffix(studies[0], ".yaml") + ".attrition.csv"
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, ""
	}
	if err == nil {
		defer file.Close()
		steps, err = ope.ReadAttrition(file)
	}
	if err != nil {
		cmd.PrintErrln("note:", safe.Line(path+" is left out: "+err.Error()+". To have it, run `ope cohort` again."))
		return nil, path
	}
	return steps, path
}
