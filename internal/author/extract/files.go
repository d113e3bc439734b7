package extract

import (
	"compress/gzip"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/internal/author/extract/query"
	"github.com/opekit/opekit/internal/author/extract/source"
	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/safe"
	"github.com/opekit/opekit/internal/words"
)

// Files are where a cohort goes.
type Files struct {
	Cohort           string // compressed if it ends in .gz
	Attrition, Study string
	// Force replaces a study file that differs. Otherwise it is kept, since it may have been edited.
	Force bool
}

const attritionHeader = "step,episodes,patients"

func (f Files) write(ctx context.Context, plan *query.Plan, survey *query.Survey, res *Result) error {
	header := plan.Header(survey)
	rows := cohortWriter{header: header}
	rows.each = func(visit func([]source.Cell) error) error { return plan.Rows(ctx, survey, visit) }
	files := []safe.File{
		{Path: f.Cohort, Write: compressed(f.Cohort, rows.write)},
		{Path: f.Attrition, Write: func(w io.Writer) error { return writeAttrition(w, survey.Attrition) }},
	}
	study := studyText(res.Recipe, header)
	old, err := readAtMost(f.Study, int64(len(study))+1)
	same := err == nil && string(old) == study
	kept := !same && !f.Force && !errors.Is(err, fs.ErrNotExist)
	if !same && !kept {
		files = append(files, safe.File{Path: f.Study, Write: func(w io.Writer) error {
			_, err := io.WriteString(w, study)
			return err
		}})
	}
	if err := safe.WriteFiles(ctx, files...); rows.failure != nil {
		return rows.failure
	} else if err != nil {
		return err
	}

	res.Columns, res.Written = len(header), []string{f.Cohort, f.Attrition}
	res.Warnings = append(res.Warnings, studyWarnings(res.Recipe, header)...)
	if kept {
		res.Warnings = append(res.Warnings, f.Study+" differs from the study file of this recipe, and was kept. "+
			"Check that it has the recipe's outcomes and features, or replace it with --force.")
	} else {
		res.Written = append(res.Written, f.Study)
	}
	if rows.blankIDs != nil {
		res.Warnings = append(res.Warnings, "An id is spelt like a missing value: "+words.Quoted(rows.blankIDs, 5)+". Its events were all taken for one patient's, "+
			"but an analysis will read it as blank. If the patient is unknown, empty those cells in the source; if not, change the id.")
	}
	if rows.formulas > 0 {
		res.Warnings = append(res.Warnings, fmt.Sprintf("In %s of %s, text starts with =, +, - or @. It is written exactly as recorded, "+
			"so import the file into a spreadsheet as text, or it may be run as a formula.", words.Of(rows.formulas, "cell"), f.Cohort))
	}
	return nil
}

func compressed(path string, write func(io.Writer) error) func(io.Writer) error {
	if !strings.EqualFold(filepath.Ext(path), ".gz") {
		return write
	}
	return func(w io.Writer) error {
		zipped := gzip.NewWriter(w)
		return errors.Join(write(zipped), zipped.Close())
	}
}

// A cohortWriter streams a query's rows as CSV.
type cohortWriter struct {
	header []string
	each   func(visit func([]source.Cell) error) error

	formulas int      // cells that a spreadsheet might run
	blankIDs []string // ids that an analysis reads as missing
	failure  error    // of the source, which is no fault of the file
}

func (c *cohortWriter) write(w io.Writer) error {
	out := csv.NewWriter(w)
	if err := out.Write(c.header); err != nil {
		return err
	}
	line := make([]string, len(c.header))
	var unwritten error
	c.failure = c.each(func(row []source.Cell) error {
		if id := row[0].Text; literal.Missing(strings.TrimSpace(id)) && !slices.Contains(c.blankIDs, id) {
			c.blankIDs = append(c.blankIDs, strings.Clone(id))
		}
		for i, cell := range row {
			line[i] = cell.Text
			if cell.Text != "" && (cell.Text[0] < '0' || cell.Text[0] > '9') && safe.Cell(cell.Text) != safe.Line(cell.Text) {
				c.formulas++
			}
		}
		unwritten = out.Write(line)
		return unwritten
	})
	if unwritten != nil {
		c.failure = nil
		return unwritten
	}
	out.Flush()
	return errors.Join(c.failure, out.Error())
}

func writeAttrition(w io.Writer, steps []query.Step) error {
	lines := [][]string{strings.Split(attritionHeader, ",")}
	for _, s := range steps {
		lines = append(lines, []string{s.Name, strconv.Itoa(s.Episodes), strconv.Itoa(s.Patients)})
	}
	return csv.NewWriter(w).WriteAll(lines)
}
