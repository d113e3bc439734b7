package model

import "testing"

// BenchmarkStudy times all that one evaluation asks: the design, the propensities and an outcome.
func BenchmarkStudy(b *testing.B) {
	for _, c := range []struct {
		name string
		world
	}{
		{"2000x6", smooth(2000)},
		{"65000x152", clinic(65_000, 4, 1)},
		{"650000x152", clinic(650_000, 4, 1)},
		{"65000x1520", clinic(65_000, 4, 10)},
		{"65000x152,arms=20", clinic(65_000, 20, 1)},
	} {
		b.Run(c.name, func(b *testing.B) {
			s := c.draw(1)
			table := s.table(b)
			b.ReportAllocs()
			for b.Loop() {
				task := newTask(b, table, s.treatment, s.arms)
				propensity(b, task, "auto")
				outcome(b, task, s.y, "auto")
			}
		})
	}
}

func BenchmarkPropensity(b *testing.B) {
	task := clinic(5000, 4, 1).draw(1).task(b)
	for _, model := range propensityModels {
		b.Run(model, func(b *testing.B) {
			for b.Loop() {
				propensity(b, task, model)
			}
		})
	}
}
