package phrase

import (
	"testing"

	"github.com/opekit/opekit/ope"
)

func TestCriterion(t *testing.T) {
	for condition, want := range map[string]string{
		`sex = "F" and not pregnancy`:      "sex is F and no pregnancy",
		"not `renal disease` or age >= 18": "no renal disease or age at least 18",
		`not age < 18`:                     "not age under 18",
		`ward != "a = not b"`:              "ward is not a = not b",
	} {
		if got := Criterion(&ope.Result{}, condition); got != want {
			t.Errorf("%s: got %q, want %q", condition, got, want)
		}
	}
}
