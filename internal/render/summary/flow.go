package summary

import (
	"github.com/opekit/opekit/internal/render/mask"
	"github.com/opekit/opekit/ope"
)

// A Flow holds the masked counts of patients at each stage. Each is the region plus the masked numbers
// excluded since, so subtracting one stage from another tells no more than those do.
type Flow struct{ Total, Analysed, Support, Region, Outside mask.Count }

// MaskFlow masks the counts of patients. All who show them must use it, or their counts would give each other away.
func MaskFlow(l mask.Limit, n ope.Patients) Flow {
	unlike, uncovered := l.Count(n.Analysed-n.InSupport), l.Count(n.InSupport-n.InRegion)
	f := Flow{Region: l.Count(n.InRegion), Outside: unlike.Plus(uncovered)}
	f.Support, f.Analysed = f.Region.Plus(uncovered), f.Region.Plus(f.Outside)
	f.Total = f.Analysed.Plus(l.Count(n.ZeroWeight)).Plus(l.Count(n.NoTreatment)).Plus(l.Count(n.Ineligible)).Plus(l.Count(n.Undetermined))
	return f
}
