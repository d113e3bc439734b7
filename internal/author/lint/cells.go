package lint

import (
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/program"
)

// cell is an equivalence class of an input's values: every test against a constant treats them alike.
type cell struct {
	span
	example program.Value
}

func exactly(v program.Value) cell { return cell{point(v), v} }

// partition divides the values of each input into cells. The last cell is the missing value.
func partition(p *program.Program) [][]cell {
	numbers := make([][]float64, len(p.Inputs))
	texts, prefixes := make([][]string, len(p.Inputs)), make([][]string, len(p.Inputs))
	for _, n := range p.Nodes {
		i, ok := testsConstants(n)
		if !ok {
			continue
		}
		if n.Op == program.StartsWith {
			prefixes[i] = append(prefixes[i], n.Value.Text)
		}
		for _, arg := range n.Args {
			if arg.Op == program.Const && arg.Value.Known() {
				numbers[i], texts[i] = append(numbers[i], arg.Value.Number), append(texts[i], arg.Value.Text)
			}
		}
	}
	cells := make([][]cell, len(p.Inputs))
	for i := range p.Inputs {
		switch in := &p.Inputs[i]; {
		case in.Type == dsl.Flag:
			cells[i] = []cell{exactly(program.Value{}), exactly(program.Value{Number: 1})}
		case in.Type == dsl.Number:
			cells[i] = numberCells(fullSpan(in), numbers[i])
		case in.Type == dsl.Date:
			cells[i] = dateCells(numberCells(fullSpan(in), numbers[i]))
		case in.Levels == nil:
			cells[i] = textCells(texts[i], prefixes[i])
		default:
			for _, level := range in.Levels {
				cells[i] = append(cells[i], exactly(program.Value{Text: names.Fold(level)}))
			}
		}
		cells[i] = append(cells[i], exactly(program.Missing()))
	}
	return cells
}

// numberCells returns a cell for each cut point within all, and one for each interval between them.
func numberCells(all span, cuts []float64) []cell {
	var cells []cell
	add := func(low, high float64) {
		if low <= high {
			cells = append(cells, cell{between(low, high), program.Value{Number: roundWithin(low, high)}})
		}
	}
	slices.Sort(cuts)
	low := all.low
	for _, cut := range slices.Compact(cuts) {
		if all.canBe(cut) {
			add(low, math.Nextafter(cut, math.Inf(-1)))
			add(cut, cut)
			low = math.Nextafter(cut, math.Inf(1))
		}
	}
	add(low, all.high)
	return cells
}

// dateCells narrows cells to whole days, and drops those that hold none. Each example is the day
// nearest to a cut point.
func dateCells(cells []cell) []cell {
	var days []cell
	for i, c := range cells {
		low, high := math.Ceil(c.low), math.Floor(c.high)
		example := low
		switch {
		case low > high:
			continue
		case len(cells) == 1:
			example = roundWithin(low, high)
		case i == 0:
			example = high
		}
		days = append(days, cell{between(low, high), program.Value{Number: example}})
	}
	return days
}

// roundWithin returns a number from low to high that has few digits.
func roundWithin(low, high float64) float64 {
	switch {
	case low <= 0 && high >= 0:
		return 0
	case high < 0:
		return -roundWithin(-high, -low)
	}
	for scale := 1.0; scale < 1e15; scale *= 10 {
		if v := max(1, math.Ceil(low*scale)) / scale; v >= low && v <= high {
			return v
		}
	}
	return low
}

// textCells returns a cell for each text, and for each prefix one that stands for all other strings
// whose longest listed prefix it is. A letter that no text uses makes that cell's example.
func textCells(texts, prefixes []string) []cell {
	used := map[rune]bool{}
	for _, r := range strings.Join(slices.Concat(texts, prefixes), "") {
		used[r] = true
	}
	unused := 'x'
	for used[unused] || !unicode.IsLetter(unused) || unicode.ToLower(unused) != unused {
		unused++
	}
	var cells []cell
	for _, prefix := range slices.Compact(slices.Sorted(slices.Values(append(prefixes, "")))) {
		example := program.Value{Text: prefix + string(unused)}
		cells = append(cells, cell{span{known: true, high: 1, text: example.Text}, example})
	}
	for _, text := range slices.Compact(slices.Sorted(slices.Values(texts))) {
		cells = append(cells, exactly(program.Value{Text: text}))
	}
	return cells
}
