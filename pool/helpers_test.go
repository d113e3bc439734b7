package pool_test

import (
	"math"
	"slices"
	"strconv"
	"testing"

	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/pool"
)

func contrast(policy, baseline, scale string, value, se float64) ope.Contrast {
	return ope.Contrast{
		Policy: policy, Baseline: baseline, Outcome: "y", Estimator: ope.DR, Scale: scale,
		Estimate: ope.Estimate{Value: ope.Float(value), SE: ope.Float(se)},
	}
}

// sitesOf makes a site of each y and s. They are guideline g's value, its difference from usual care,
// and the logarithm of its ratio.
func sitesOf(y, s []float64) []pool.Site {
	var sites []pool.Site
	for i := range y {
		difference := contrast("g", ope.UsualCare, ope.Difference, y[i], s[i])
		sites = append(sites, pool.Site{Name: "site" + strconv.Itoa(i+1), Result: &ope.Result{
			Patients:  ope.Patients{Analysed: 100 + i},
			Policies:  []ope.PolicySummary{{Name: "g", Digest: "abc"}, {Name: ope.UsualCare}},
			Outcomes:  []ope.OutcomeSummary{{Name: "y", YesNo: true, Better: "lower"}},
			Values:    []ope.Value{{Policy: "g", Outcome: "y", Estimator: ope.DR, Estimate: difference.Estimate}},
			Contrasts: []ope.Contrast{difference, contrast("g", ope.UsualCare, ope.Ratio, math.Exp(y[i]), s[i]*math.Exp(y[i]))},
		}})
	}
	return sites
}

// A failer is a test, or a case of a property.
type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func combine(t failer, sites []pool.Site) *pool.Result {
	t.Helper()
	res, err := pool.Combine(sites...)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return res
}

func difference(res *pool.Result, model pool.Model) pool.Contrast {
	c, _ := res.Contrast("g", ope.UsualCare, "y", ope.DR, ope.Difference, model)
	return c
}

func warned(res *pool.Result, code string) bool {
	return slices.ContainsFunc(res.Warnings, func(w pool.Warning) bool { return w.Code == code })
}

func near(t *testing.T, what string, got ope.Float, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(float64(got)-want) <= tolerance) {
		t.Errorf("%s is %.9g, want %.9g", what, got, want)
	}
}
