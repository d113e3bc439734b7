package screen

import (
	"math"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/bitset"
	"github.com/opekit/opekit/internal/notice"
)

// onlyYes finds an outcome that was written down only when it happened, or with few exceptions.
func onlyYes(d *Data) []doubt {
	var found []doubt
	for _, o := range d.Outcomes {
		if o.Time != nil {
			if !d.Blind { // it sets each status beside its time
				found = append(found, onlyEvents(o)...)
			}
			continue
		}
		if o.MissingCount() == 0 {
			continue
		}
		yes, no, other, example := 0, 0, 0, 0
		for row := range o.Len() {
			switch y := o.Y(row); {
			case y == 1:
				yes, example = yes+1, row
			case y == 0:
				no++
			case !math.IsNaN(y):
				other++
			}
		}
		if yes == 0 || other > 0 || no > 0 && (4*no > yes || o.MissingCount() < 2*(yes+no)) {
			continue
		}
		wording := "Outcome %q is only ever %s or blank. A blank is read as not known, so every rate is 100%%."
		if no > 0 {
			wording = "Outcome %q is nearly always %s or blank. A blank is read as not known, so every rate is near 100%%."
		}
		found = append(found, blankIsNo(o.Name(), notice.Format(wording, notice.Column(o.Name()), notice.Name(o.Text(example)))))
	}
	return found
}

// inputOnlyYes finds a guideline's flag that was written down only where it holds.
func inputOnlyYes(d *Data) []doubt {
	var found []doubt
	for _, c := range d.InputColumns() {
		if c.Kind() != cohort.Flag || min(c.MissingCount(), c.Len()-c.MissingCount()) < minPatients {
			continue
		}
		if ones, _ := c.Bits(); bitset.Set(ones).Count()+c.MissingCount() == c.Len() {
			found = append(found, blankIsNo(c.Name(), notice.Format(
				"Column %q is only ever yes or blank. A blank is read as not known, so the guideline takes nobody for a no.", notice.Column(c.Name()))))
		}
	}
	return found
}

// onlyEvents is [onlyYes] for the status of a censored outcome.
func onlyEvents(o Outcome) []doubt {
	values := statusValues(o.Column)
	if len(values) != 1 || o.MissingCount() == 0 || noEvent.MatchString(values[0]) {
		return nil
	}
	return []doubt{{
		column: o.Name(),
		finding: notice.Format("Outcome %q is only ever %s or blank. A blank is read as not known, so everyone is taken to have the event in the end.",
			notice.Column(o.Name()), notice.Name(values[0])),
		cure:  notice.Format("If a blank means that follow-up ended with no event, add to the study file"),
		paste: entry("recode", o.Name(), notice.Plain(`{"": 0}`)),
		cause: "blank status of " + o.Name(),
	}}
}

func blankIsNo(column string, finding notice.Text) doubt {
	return doubt{
		column: column, finding: finding, cause: "blank",
		cure:  notice.Format("If a blank means no, add to the study file"),
		paste: entry("recode", column, notice.Plain(`{"": 0}`)),
	}
}
