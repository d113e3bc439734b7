package policy_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/policy"
)

func Example() {
	p, err := policy.Compile("uti.pol", []byte(`
		treatments NIT, SXT
		input egfr: number
		avoid NIT when egfr < 30
		otherwise give 70% NIT, 30% SXT`), policy.Options{})
	if err != nil {
		log.Fatal(err)
	}
	patients, err := cohort.New("patients", cohort.Numbers("egfr", []float64{90, 20, math.NaN()}))
	if err != nil {
		log.Fatal(err)
	}
	decisions, err := p.Apply(context.Background(), patients, policy.Binding{})
	if err != nil {
		log.Fatal(err)
	}
	for _, i := range decisions.Index {
		if d := decisions.Distinct[i]; d.Status == policy.Recommended {
			fmt.Println(d.Action)
		} else {
			fmt.Println(d.Status, d.Missing)
		}
	}
	// Output:
	// 70% NIT, 30% SXT
	// SXT
	// undetermined [egfr]
}
