package overlap_test

import (
	"context"
	"fmt"
	"log"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/overlap"
)

func ExampleCoverage() {
	var age []float64
	var ward []string
	var covered []bool
	for i := range 600 {
		age, ward = append(age, float64(20+i%50)), append(ward, []string{"clinic", "er", "icu"}[i%3])
		covered = append(covered, age[i] <= 49 && ward[i] != "icu")
	}
	table, err := cohort.New("visits", cohort.Numbers("age", age), cohort.Categories("ward", ward))
	if err != nil {
		log.Fatal(err)
	}
	fit, err := overlap.Coverage(context.Background(), table, covered, overlap.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(fit.Clauses[0].Conditions)
	fmt.Printf("recall %.2f, false positives %.2f\n", fit.Recall, fit.FalsePositiveRate)
	// Output:
	// [age <= 49 ward != "icu"]
	// recall 1.00, false positives 0.00
}

func ExampleSupport() {
	var male, pregnant []bool
	for i := range 600 {
		male, pregnant = append(male, i%2 == 0), append(pregnant, i%10 == 1)
	}
	table, err := cohort.New("visits", cohort.Flags("male", male), cohort.Flags("pregnant", pregnant))
	if err != nil {
		log.Fatal(err)
	}
	fit, err := overlap.Support(context.Background(), table, overlap.Options{Form: overlap.CNF})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("excluded:", fit.Clauses[0].Conditions)
	// Output: excluded: [male pregnant]
}
