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

func ExampleSuggest() {
	ctx := context.Background()
	study, err := ope.LoadStudy("../examples/uti.yaml")
	if err != nil {
		log.Fatal(err)
	}
	table, err := cohort.Open(ctx, "../examples/uti.csv", study.ReadOptions())
	if err != nil {
		log.Fatal(err)
	}
	result, err := ope.Suggest(ctx, table, nil, ope.SuggestOptions{
		Options: ope.Options{Study: study},
		Using:   []string{"male", "prior_*"},
		Limits:  []ope.Limit{{Outcome: "second_line", Bound: 0.3}},
	})
	if err != nil {
		log.Fatal(err)
	}
	s := result.Suggestion // s.Text is the guideline, ready to save
	c, _ := result.Contrast(s.Policy, s.Baseline, "second_line", ope.DR, ope.Difference)
	fmt.Println("learned from", s.LearnedFrom, "and tested on", s.TestedOn, "patients; use of second-line drugs is", c.Verdict)
	// Output: learned from 7000 and tested on 7000 patients; use of second-line drugs is better
}
