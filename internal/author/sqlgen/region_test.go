package sqlgen

import (
	"math/rand/v2"
	"testing"

	"github.com/opekit/opekit/internal/author/polgen"
	"github.com/opekit/opekit/internal/lab/poltest"
	"github.com/opekit/opekit/internal/render/wording"
)

// Package polgen checks that a saved region, when applied, selects the rows that its rules do.
func TestSavedRegions(t *testing.T) {
	onEngines(t, func(t *testing.T, e engine) {
		r, table := rand.New(rand.NewPCG(1, 4)), poltest.Patients(t, 1, 150)
		var texts []string
		for range *rounds {
			text, err := polgen.RegionText(polgen.Region{Covariates: wording.Observe(table), Stages: []polgen.Stage{{Rules: poltest.Rules(r, table)}}})
			if err != nil {
				t.Fatal(err)
			}
			texts = append(texts, text)
		}
		e.agree(t, table, storages()[0], texts...)
	})
}
