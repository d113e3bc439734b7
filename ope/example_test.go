package ope_test

import (
	"context"
	"fmt"
	"log"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/policy"
)

func ExampleEvaluate() {
	ctx := context.Background()
	guideline, err := policy.Load("../guidelines/idsa_uti.pol", policy.Options{})
	if err != nil {
		log.Fatal(err)
	}
	study, err := ope.LoadStudy("../examples/uti.yaml")
	if err != nil {
		log.Fatal(err)
	}
	table, err := cohort.Open(ctx, "../examples/uti.csv", study.ReadOptions(guideline))
	if err != nil {
		log.Fatal(err)
	}
	result, err := ope.Evaluate(ctx, table, guideline, ope.Options{Study: study})
	if err != nil {
		log.Fatal(err)
	}
	c, _ := result.Contrast(guideline.Name(), ope.UsualCare, "second_line", ope.DR, ope.Difference)
	fmt.Println(result.Patients.Total, "patients; use of second-line drugs is", c.Verdict)
	// Output: 14000 patients; use of second-line drugs is better
}
