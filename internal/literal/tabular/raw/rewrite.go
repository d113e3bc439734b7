package raw

import (
	"fmt"
	"slices"

	"github.com/opekit/opekit/internal/literal/tabular/scalar"
)

// cells returns the text of each of the chunk's first rows.
func (p Chunk) cells(rows int) []string {
	cells := slices.Repeat([]string{"0"}, rows)
	for row := range p.ones.Rows() {
		cells[row] = "1"
	}
	if p.other != nil {
		words := make([]string, len(p.other.words.ends))
		for i := range words {
			words[i] = string(scalar.Canonical(p.other.words.at(i)))
		}
		for row, i := range p.other.all(rows) {
			cells[row] = words[i]
		}
	}
	return cells
}

// chunkOf returns the chunk that holds the given cells.
func chunkOf(cells []string) Chunk {
	c := NewBuilder(1)
	c.AddRows(len(cells))
	for row, cell := range cells {
		c.Set(row, 0, []byte(cell))
	}
	return c.Flush().Chunks[0]
}

// DropFirst removes the first n rows, and returns their cells. The others keep their places.
func (g *Grid) DropFirst(n int) (dropped []string) {
	for _, b := range g.Batches {
		take := min(n, b.Rows)
		if take == 0 {
			continue
		}
		for j, p := range b.Chunks {
			cells := p.cells(b.Rows)
			dropped, b.Chunks[j] = append(dropped, cells[:take]...), chunkOf(cells[take:])
		}
		for i := range g.Places {
			g.Places[i].row -= take
		}
		n, b.Rows, g.Rows = n-take, b.Rows-take, g.Rows-take
	}
	return dropped
}

// Rewrite puts columns of the given headings in the place of column j. The function gives each
// heading's cell for a cell of the old column, and is asked once for each different text.
func (g *Grid) Rewrite(j int, headings []string, rewrite func(cell string) ([]string, error)) error {
	known, first := map[string][]string{}, 0
	for _, b := range g.Batches {
		columns := make([][]string, len(headings))
		for row, cell := range b.Chunks[j].cells(b.Rows) {
			parts, seen := known[cell]
			if !seen {
				var err error
				parts, err = rewrite(cell)
				if err != nil {
					return fmt.Errorf("%s: %w", g.Place(first+row), err)
				}
				known[cell] = parts
			}
			for k := range columns {
				columns[k] = append(columns[k], parts[k])
			}
		}
		chunks := make([]Chunk, len(columns))
		for k, cells := range columns {
			chunks[k] = chunkOf(cells)
		}
		b.Chunks, first = slices.Replace(b.Chunks, j, j+1, chunks...), first+b.Rows
	}
	g.Headings = slices.Concat(g.Headings[:j], headings, g.Headings[j+1:])
	return nil
}
