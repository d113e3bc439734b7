package model

import (
	"testing"

	"github.com/opekit/opekit/internal/lab/modeltest"
)

// BenchmarkStudy times all that one evaluation asks: the design, the propensities and an outcome.
func BenchmarkStudy(b *testing.B) {
	for _, c := range []struct {
		name string
		modeltest.World
	}{
		{"2000x6", modeltest.Smooth(2000)},
		{"65000x152", modeltest.Clinic(65_000, 4, 1)},
		{"650000x152", modeltest.Clinic(650_000, 4, 1)},
		{"65000x1520", modeltest.Clinic(65_000, 4, 10)},
		{"65000x152,arms=20", modeltest.Clinic(65_000, 20, 1)},
	} {
		b.Run(c.name, func(b *testing.B) {
			s := c.Draw(1)
			table := s.Table(b)
			b.ReportAllocs()
			for b.Loop() {
				task := modeltest.NewTask(b, table, s.Treatment, s.Arms)
				propensity(b, task, "auto")
				outcome(b, task, s.Y, "auto")
			}
		})
	}
}

func BenchmarkPropensity(b *testing.B) {
	task := modeltest.Clinic(5000, 4, 1).Draw(1).Task(b)
	for _, model := range propensityModels {
		b.Run(model, func(b *testing.B) {
			for b.Loop() {
				propensity(b, task, model)
			}
		})
	}
}
