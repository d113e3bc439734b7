package simulate

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/opekit/opekit/internal/author/extract/recipe"
)

func TestExampleIsWhatTheSimulatorWrites(t *testing.T) {
	committed, err := os.ReadFile("../../../examples/uti.csv")
	if err != nil {
		t.Fatal(err)
	}
	var fresh bytes.Buffer
	if err := WriteCSV(&fresh, Cohort(ExampleRows, 1)); err != nil {
		t.Fatal(err)
	}
	if !bytes.Equal(committed, fresh.Bytes()) {
		t.Error("the simulator does not write examples/uti.csv, on which the manual's figures rest")
	}
}

func TestEventTablesAreWhatTheSimulatorWrites(t *testing.T) {
	for name, fresh := range Events(EventPatients, 1) {
		committed, err := os.ReadFile("../../../examples/events/" + name)
		if err != nil {
			t.Fatal(err)
		}
		if !bytes.Equal(committed, fresh) {
			t.Errorf("the simulator does not write examples/events/%s, on which the manual's figures rest", name)
		}
	}
}

// The sums are of the first 2,000 patients of the cohort that docs/performance.md measures.
func TestLargeCohortIsTheOneMeasured(t *testing.T) {
	cohort, truth := sha256.New(), sha256.New()
	if err := LargeCohort(2000, 1).Write(cohort, truth); err != nil {
		t.Fatal(err)
	}
	if got := fmt.Sprintf("%.8x %.8x", cohort.Sum(nil), truth.Sum(nil)); got != "c939a268dc2cc492 1d0e66d3c8bbfab2" {
		t.Errorf("the cohort or its truth has changed: their SHA-256 sums start %s", got)
	}
}

func TestRecordsHaveTheirSizeAndFitTheirRecipe(t *testing.T) {
	const events = 5003
	folder := t.TempDir()
	if err := WriteRecords(t.Context(), folder, events, 1); err != nil {
		t.Fatal(err)
	}
	var rows []int
	for _, table := range RecordTables() {
		text, err := os.ReadFile(filepath.Join(folder, table.Name+".csv"))
		if err != nil {
			t.Fatal(err)
		}
		rows = append(rows, bytes.Count(text, []byte("\n"))-1)
	}
	if rows[people] != events/EventsPerPatient || rows[prescriptions]+rows[diagnoses]+rows[labs] != events {
		t.Errorf("the tables have %v rows", rows)
	}
	if _, err := recipe.Parse("records.yaml", []byte(RecordsRecipe)); err != nil {
		t.Error(err)
	}
}
