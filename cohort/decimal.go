package cohort

import (
	"bytes"
	"context"
	"fmt"
)

// decimalMark is a decimal mark, or a state of doubt about it.
type decimalMark byte

const (
	noMark     decimalMark = 0
	pointMark  decimalMark = '.'
	commaMark  decimalMark = ','
	pointDoubt decimalMark = 'p' // only numbers like 1.234
	commaDoubt decimalMark = 'c' // only numbers like 1,234
)

// appendNumber writes a number that the file stores as such, so that it reads back under m.
func (m decimalMark) appendNumber(b []byte, v float64, size int) []byte {
	b = appendNumber(b, v, size)
	if i := bytes.LastIndexByte(b, '.'); i >= 0 && m == commaMark {
		b[i] = ','
	}
	return b
}

// settleMarks reads again the columns whose decimal mark was in doubt, where the other columns or
// the format settle it. The rest keep their error.
func (g *grid) settleMarks(ctx context.Context, opt Options, results []typed) error {
	by := map[decimalMark][]int{}
	for j, r := range results {
		by[r.shown] = append(by[r.shown], j)
	}
	points, commas := len(by[pointMark]) > 0, len(by[commaMark]) > 0
	if points && commas {
		g.reportMixedMarks(results, by[commaMark], quote(g.headings[by[pointMark][0]]))
	}
	assume := func(doubt, mark decimalMark, how string) decimalMark {
		if len(by[doubt]) > 0 {
			g.notef("in column %s, %s; if not, set `decimal`", quote(g.headings[by[doubt][0]]), how)
		}
		return mark
	}
	var withPoints, withCommas decimalMark // the mark under which to read 1.234, and 1,234
	switch stored := g.delimiter == 0; {
	case stored, g.delimiter == ',' && points && commas:
		withPoints = pointMark
	case points && commas:
	case points:
		withPoints, withCommas = pointMark, pointMark
	case commas && g.delimiter == ',':
		withCommas = commaMark
	case commas:
		withPoints, withCommas = commaMark, commaMark
	case g.delimiter == ',':
		withPoints, withCommas = pointMark, assume(commaDoubt, pointMark, "commas are taken to separate thousands")
	case g.delimiter != ';':
		withPoints = assume(pointDoubt, pointMark, "points are taken to start decimals")
	}
	if withPoints != noMark {
		if err := g.inferAll(ctx, opt, by[pointDoubt], withPoints, results); err != nil {
			return err
		}
	}
	if withCommas != noMark {
		return g.inferAll(ctx, opt, by[commaDoubt], withCommas, results)
	}
	return nil
}

// reportMixedMarks deals with columns of decimal commas in a table that also has decimal points.
func (g *grid) reportMixedMarks(results []typed, columns []int, withPoints string) {
	for _, j := range columns {
		if c := results[j].column; g.delimiter != ',' {
			results[j].note = "is read with decimal commas, though " + withPoints + " has decimal points"
		} else if c.err == nil { // "1,2" may well be a list
			c.err = fmt.Errorf("%s: column %s seems to have decimal commas, but %s has decimal points. Write both alike; or, in the study file, "+
				"list it under `categorical` if it holds lists, or under `ignore`", g.name, quote(c.name), withPoints)
		}
	}
}
