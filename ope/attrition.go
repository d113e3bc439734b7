package ope

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/notice"
)

// An AttritionStep is what was left after one step of building the cohort from the records. An
// episode is a patient and a day of treatment, and becomes one row.
type AttritionStep struct {
	Step     string `json:"step"`
	Episodes int    `json:"episodes"`
	Patients int    `json:"patients"`
}

// ReadAttrition reads the table that `ope cohort` writes beside a cohort: CSV with the columns step,
// episodes and patients.
func ReadAttrition(r io.Reader) ([]AttritionStep, error) {
	text, err := io.ReadAll(r)
	if err != nil {
		return nil, err
	}
	rows, err := csv.NewReader(strings.NewReader(strings.TrimPrefix(string(text), "\ufeff"))).ReadAll()
	if err != nil {
		return nil, err
	}
	if len(rows) < 2 || !slices.Equal(names.Of(rows[0], names.Fold), []string{"step", "episodes", "patients"}) {
		return nil, errors.New("it needs the heading step,episodes,patients and a row for each step")
	}
	var steps []AttritionStep
	for _, row := range rows[1:] {
		episodes, err1 := strconv.Atoi(strings.TrimSpace(row[1]))
		patients, err2 := strconv.Atoi(strings.TrimSpace(row[2]))
		if err1 != nil || err2 != nil {
			return nil, fmt.Errorf("the counts of step %d are not whole numbers", len(steps)+1)
		}
		steps = append(steps, AttritionStep{strings.TrimSpace(row[0]), episodes, patients})
	}
	return steps, checkAttrition(steps)
}

// checkAttrition rejects counts that no thinning of episodes can give. Its errors hold no count, so a
// report may show them.
func checkAttrition(steps []AttritionStep) error {
	for i, s := range steps {
		before := steps[max(0, i-1)]
		switch lost := before.Patients - s.Patients; {
		case s.Step == "":
			return fmt.Errorf("step %d has no name", i+1)
		case s.Patients < 1 || s.Patients > s.Episodes:
			return fmt.Errorf("step %d has no patients, or more patients than episodes", i+1)
		case lost < 0 || lost > before.Episodes-s.Episodes:
			return fmt.Errorf("the counts of step %d cannot follow from those before it", i+1)
		}
	}
	return nil
}

// attritionOf returns the steps if they can be how t was built, and otherwise notes why not.
func attritionOf(t *cohort.Table, steps []AttritionStep, log *notice.Log) []AttritionStep {
	err := checkAttrition(steps)
	if len(steps) > 0 && steps[len(steps)-1].Episodes != t.RowsRead() {
		err = errors.New("its last step does not have as many episodes as the cohort has rows, so one of them has changed since they were written")
	}
	if err != nil {
		log.Note("attrition_unused", "The attrition table is left out: %s. To have it, run `ope cohort` again.", notice.Plain(err.Error()))
		return nil
	}
	return slices.Clone(steps)
}
