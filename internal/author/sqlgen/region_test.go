package sqlgen

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/opekit/opekit/internal/author/polgen"
	"github.com/opekit/opekit/internal/lab/poltest"
	"github.com/opekit/opekit/internal/render/wording"
	"github.com/opekit/opekit/overlap"
	"github.com/opekit/opekit/policy"
)

// Package polgen checks that a saved region, when applied, selects the rows that its rules do.
func TestSavedRegions(t *testing.T) {
	onEngines(t, func(t *testing.T, e engine) {
		r, table := rand.New(rand.NewPCG(1, 4)), poltest.Patients(t, 1, 150)
		var texts []string
		for range e.rounds() {
			text, err := polgen.RegionText(polgen.Region{Covariates: wording.Observe(table), Stages: []polgen.Stage{{Rules: poltest.Rules(r, table)}}})
			if err != nil {
				t.Fatal(err)
			}
			texts = append(texts, text)
		}
		e.agree(t, table, storages()[0], texts...)
	})
}

func TestSavedRegionWithDates(t *testing.T) {
	cells := []string{"2019-06-30 08:00", "2019-12-31 23:59", "2020-01-01 00:00", "2020-06-30 17:00", "2020-07-01 00:00"}
	table := poltest.Read(t, "seen\n"+strings.Join(cells, "\n")+"\n")
	since := overlap.Condition{Column: "seen", Op: overlap.AtLeast, Number: 18262, Date: true}
	text, err := polgen.RegionText(polgen.Region{
		Covariates: wording.Observe(table.Subset([]int{0, 1, 2, 3})),
		Stages:     []polgen.Stage{{Rules: overlap.Rules{Clauses: []overlap.Clause{{Conditions: []overlap.Condition{since}}}}}},
	})
	if err != nil {
		t.Fatal(err)
	}
	if got := poltest.Outcomes(t, poltest.Compile(t, text), table, policy.Binding{}); got != "ineligible; ineligible; usual care; usual care; ineligible" {
		t.Errorf("got %s under\n%s", got, text)
	}
	onEngines(t, func(t *testing.T, e engine) {
		for _, s := range storages() {
			e.agree(t, table, s, text)
		}
	})
}
