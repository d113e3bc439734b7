package pool_test

import (
	"fmt"
	"log"

	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/pool"
)

// Three sites' differences from usual care. [pool.Load] would read whole results from their JSON files.
func Example() {
	site := func(name string, difference, se ope.Float) pool.Site {
		return pool.Site{Name: name, Result: &ope.Result{
			Outcomes: []ope.OutcomeSummary{{Name: "failure", YesNo: true, Better: "lower"}},
			Contrasts: []ope.Contrast{{
				Policy: "guideline", Baseline: ope.UsualCare, Outcome: "failure", Estimator: ope.DR, Scale: ope.Difference,
				Estimate: ope.Estimate{Value: difference, SE: se},
			}},
		}}
	}
	res, err := pool.Combine(site("north", -0.01, 0.01), site("south", -0.03, 0.01), site("east", -0.05, 0.01))
	if err != nil {
		log.Fatal(err)
	}
	for _, c := range res.Contrasts {
		fmt.Printf("%s: %.3f (%.3f to %.3f), %s; I² %.2f\n", c.Model, c.Value, c.Low, c.High, c.Verdict, c.I2)
	}
	// Output:
	// fixed: -0.030 (-0.041 to -0.019), better; I² 0.75
	// random: -0.030 (-0.080 to 0.020), unclear; I² 0.75
}
