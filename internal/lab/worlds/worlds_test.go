package worlds

import (
	"math"
	"testing"

	"github.com/opekit/opekit/internal/lab/publicdata"
)

func follow(t *testing.T, c *Cohort, guideline string) [][]float64 {
	t.Helper()
	chances, err := c.Follow(t.Context(), guideline)
	if err != nil {
		t.Fatal(err)
	}
	return chances
}

func TestTheTruthOfAGuideline(t *testing.T) {
	c, err := World(Tree).Draw(20_000, 1)
	if err != nil {
		t.Fatal(err)
	}
	const tree = `treatments A, B, C
input x1, x2, x3: number
rule "a": when x1 <= 0 and x2 <= 0.5 give A
rule "c": when x1 > 0 and x3 > -0.3 give C
otherwise give B`
	if regret := c.Regret(follow(t, c, tree)); math.Abs(regret) > 1e-9 {
		t.Errorf("the best guideline has a regret of %v", regret)
	}
	if regret := c.Regret(follow(t, c, "treatments A\notherwise give A")); math.Abs(regret-1) > 1e-9 {
		t.Errorf("the best single treatment has a regret of %v", regret)
	}
	observed := 0.0
	for _, y := range c.Table.Column("outcome").Floats() {
		observed += y / float64(c.Table.Len())
	}
	if usual := c.Value(follow(t, c, "otherwise give usual care")); math.Abs(usual-observed) > 0.025 { // three standard errors
		t.Errorf("usual care is worth %.3f, and the mean outcome is %.3f", usual, observed)
	}
}

// 3,382 of the 5,528 known doses are from 21 to 49 mg a week.
func TestAMediumDoseOfWarfarin(t *testing.T) {
	publicdata.Path(t, "warfarin.csv")
	c, err := Warfarin(t.Context(), 1)
	if err != nil {
		t.Fatal(err)
	}
	if right := c.Value(follow(t, c, "treatments medium\notherwise give medium")); math.Abs(right-3382.0/5528) > 1e-9 {
		t.Errorf("it is right for %.4f of %d", right, c.Table.Len())
	}
}
