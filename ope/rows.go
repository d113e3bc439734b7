package ope

import (
	"encoding/csv"
	"errors"
	"io"
	"strconv"

	"github.com/opekit/opekit/internal/safe"
)

var errDetached = errors.New("this result was not returned by a run, so it has no rows")

// WriteRows writes a CSV line for each row of the table, in order: how far the row came, its
// propensities, and each policy's rule and weight. A cell that does not apply is empty.
func (res *Result) WriteRows(w io.Writer) error {
	r := res.run
	if r == nil {
		return errDetached
	}
	out := csv.NewWriter(w)
	line := r.rowsHeader()
	if err := out.Write(line); err != nil {
		return err
	}
	s, k := 0, 0 // the next rows of the support and of the region
	for i, status := range r.status {
		line = r.appendRow(line[:0], i, s, k)
		if err := out.Write(line); err != nil {
			return err
		}
		s += int(indicator(status > outsideSupport))
		k += int(indicator(status == inRegion))
	}
	out.Flush()
	return out.Error()
}

func (r *run) rowsHeader() []string {
	header := []string{"row"}
	if r.id != nil {
		header = append(header, r.id.Name())
	}
	header = append(header, "eligible", "in_support", "covered", "in_region")
	if r.eta != nil {
		for _, name := range r.arms.Names {
			header = append(header, "propensity_"+name)
		}
	}
	for _, prefix := range []string{"rule_", "weight_"} {
		for _, p := range r.candidates() {
			header = append(header, prefix+p.name)
		}
	}
	for at, name := range header {
		header[at] = safe.Cell(name)
	}
	return header
}

// appendRow adds the cells of the table's row i, which is row s of the support and k of the
// region if it came that far.
func (r *run) appendRow(line []string, i, s, k int) []string {
	bit := func(b bool) string { return strconv.Itoa(int(indicator(b))) }
	supported := r.status[i] > outsideSupport
	cell := func(applies bool, text func() string) {
		if line = append(line, ""); applies {
			line[len(line)-1] = text()
		}
	}
	line = append(line, strconv.Itoa(i+1))
	if r.id != nil {
		line = append(line, safe.Cell(r.id.Text(i)))
	}
	line = append(line, bit(r.status[i] >= outsideSupport), bit(supported))
	cell(supported && r.labelOf != nil, func() string { return bit(r.labelOf[s] == covered) })
	line = append(line, bit(r.status[i] == inRegion))
	if r.eta != nil {
		for arm := range r.arms.Names {
			cell(supported, func() string { return formatNumber(r.propensities(s)[arm]) })
		}
	}
	for _, p := range r.candidates() {
		line = append(line, safe.Cell(p.decisions[p.decision(i)].Rule))
	}
	for _, p := range r.candidates() {
		cell(r.status[i] == inRegion, func() string { return formatNumber(p.weight[k]) })
	}
	return line
}

// InRegion reports, for each row of the table, whether it is in the region.
func (res *Result) InRegion() []bool {
	if res.run == nil {
		return nil
	}
	in := make([]bool, len(res.run.status))
	for _, i := range res.run.region {
		in[i] = true
	}
	return in
}
