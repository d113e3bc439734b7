package cohort

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

const benchRows = 64_000

// claimsText resembles a claims extract: an id, a few numbers, a category, and 150 rare flags.
func claimsText(no, yes string) string {
	random := rand.New(rand.NewPCG(1, 2))
	var b strings.Builder
	b.WriteString("id,age,rate,ward")
	for j := range 150 {
		fmt.Fprint(&b, ",f", j)
	}
	for i := range benchRows {
		fmt.Fprintf(&b, "\nP%07d,%d,0.%03d,%s", i, 18+random.IntN(70), random.IntN(400), []string{"icu", "outpatient", "er"}[i%3])
		for range 150 {
			cell := no
			if random.IntN(30) == 0 {
				cell = yes
			}
			b.WriteByte(',')
			b.WriteString(cell)
		}
	}
	return b.String()
}

// labsText has ten columns of numbers that never repeat.
func labsText() string {
	random := rand.New(rand.NewPCG(1, 2))
	var b strings.Builder
	b.WriteString("a,b,c,d,e,f,g,h,i,j")
	for i := range 10 * benchRows {
		fmt.Fprintf(&b, "%c%.6f", "\n,,,,,,,,,"[i%10], 100*random.Float64())
	}
	return b.String()
}

func BenchmarkRead(b *testing.B) {
	b.Run("digits", func(b *testing.B) { benchmarkRead(b, claimsText("0", "1")) })
	b.Run("words", func(b *testing.B) { benchmarkRead(b, claimsText("No", "Yes")) })
	b.Run("numbers", func(b *testing.B) { benchmarkRead(b, labsText()) })
}

func benchmarkRead(b *testing.B, text string) {
	b.SetBytes(int64(len(text)))
	b.ReportAllocs()
	for b.Loop() {
		_, err := Read(b.Context(), "b", strings.NewReader(text), Options{})
		must(b, err)
	}
}

func BenchmarkSubset(b *testing.B) {
	table, err := Read(b.Context(), "b", strings.NewReader(claimsText("0", "1")), Options{})
	must(b, err)
	var rows []int
	for i := range table.Len() {
		if i%50 != 0 {
			rows = append(rows, i)
		}
	}
	for b.Loop() {
		table.Subset(rows)
	}
}
