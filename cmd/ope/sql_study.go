package main

import (
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/policy"
)

var datePattern = regexp.MustCompile(`\d{4}-\d\d-\d\d`)

// unpreparedInSQL compares a query, which reads its table as it stands, with apply, which prepares
// it. A step that changes an input would change recommendations, and is an error, save for missing
// codes, which the query has. A step on rows draws a warning.
func unpreparedInSQL(study ope.Study, p *policy.Policy) (notice.Log, error) {
	var log notice.Log
	var errs []error
	for _, step := range study.Read.Prepare.Steps() {
		if step.OnRows {
			log.Warn("sql_rows_unprepared", "The query does not carry out the study's `%s`: it answers for every row of the table as it stands. "+
				"To get the rows that `ope apply` does, name with --table a view that has only those.", notice.Plain(step.String()))
			continue
		}
		for _, in := range p.Inputs() {
			column := names.Fold(policy.Binding{Inputs: study.Inputs}.Column(in))
			switch {
			case !slices.Contains(names.Of(step.Columns, names.Fold), column):
			case step.Key == "missing" && datePattern.MatchString(step.Value):
				log.Warn("sql_date_code", "The query finds the dates of the study's `%s` only where a cell is written just so. "+
					"If the column has times of day or another format, make them NULL in a view.", notice.Plain(step.String()))
			case step.Key != "missing":
				errs = append(errs, fmt.Errorf("the study's `%s` changes the input %s, and a query cannot, so its recommendations would differ from those of `ope apply`. "+
					"Make that change in a view, name the view with --table, and use a study without that line", step, names.Quote(in.Name)))
			}
		}
	}
	return log, errors.Join(errs...)
}
