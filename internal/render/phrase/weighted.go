package phrase

import (
	"fmt"

	"github.com/opekit/opekit/ope"
)

// Weighting says that the figures of res are weighted, and which are counts. inRegion is the region's
// share of the analysed weight, as the caller writes it. It needs res.Sampling.
func Weighting(res *ope.Result, inRegion string) string {
	s := res.Sampling
	if s.Equal {
		return fmt.Sprintf("The sampling weights in %q are all equal, so they change nothing.", Column(res, s.Column))
	}
	text := fmt.Sprintf("Means, rates and shares are weighted by %q, and so are those of the population that the patients stand for.", Column(res, s.Column))
	if res.Patients.InRegion == res.Patients.Analysed {
		return text + " Numbers of patients are plain counts."
	}
	return text + fmt.Sprintf(" By weight, the region holds %s of those analysed. Numbers of patients, and the percentage above, are plain counts.", inRegion)
}
