package screen

import (
	"slices"
	"testing"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/policy"
)

// drugColumn is "No", but for one row in every so many, which take the other levels in turn.
func drugColumn(name string, every int, levels ...string) *cohort.Column {
	x := slices.Repeat([]string{"No"}, n)
	for i := 0; i < n; i += every {
		x[i] = levels[i/every%len(levels)]
	}
	return cohort.Categories(name, x)
}

func TestNearlyConstantIsTheLastGuess(t *testing.T) {
	table, err := cohort.New("c", drugColumn("drug", n, "Steady"), drugColumn("acarbose", 30, "Steady"), drugColumn("insulin", 2, "Steady", "Up", "Down"),
		drugColumn("death", n, "Yes"), drugColumn("readmitted_30d", 5, "Yes"))
	if err != nil {
		t.Fatal(err)
	}
	got := Treatments(table, []policy.Treatment{{Name: "No"}, {Name: "Steady"}})
	if got[0] != "insulin" || slices.Index(got, "drug") < slices.Index(got, "acarbose") {
		t.Errorf("treatments %v", got)
	}
	if got := Outcomes(table); !slices.Equal(got, []string{"readmitted_30d", "death"}) {
		t.Errorf("outcomes %v", got)
	}
}
