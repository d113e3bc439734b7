package report

import (
	"math"

	"github.com/opekit/opekit/internal/render/mask"
	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/ope"
)

// A portion is a share of whole patients. With sampling weights it is by weight, and no longer tells
// how many they are, so masking needs their number too.
type portion struct {
	share       ope.Float
	part, whole int
}

// weighted reports whether shares differ from those of counts.
func (c *composer) weighted() bool { return c.Sampling != nil && !c.Sampling.Equal }

// count returns the number of patients in p.
func (c *composer) count(p portion) int {
	if c.weighted() {
		return p.part
	}
	return countOf(p.share, p.whole)
}

// countOf turns a share back into the count that it came from.
func countOf(share ope.Float, whole int) int {
	if !share.Known() {
		return 0
	}
	return int(math.Round(float64(share) * float64(whole)))
}

// byWeight returns counted, the masked share of p by count, or with sampling weights its masked share by weight.
func (c *composer) byWeight(p portion, counted string) string {
	if !c.weighted() {
		return counted
	}
	return c.limit.Weighted(float64(p.share), p.part, p.whole, counted)
}

// share writes p, masked.
func (c *composer) share(p portion) string {
	if !p.share.Known() {
		return phrase.NotKnown
	}
	return c.byWeight(p, c.limit.Share(c.count(p), p.whole))
}

// shareOf is share for a whole that the reader sees as known.
func (c *composer) shareOf(p portion, known mask.Count) string {
	return c.byWeight(p, c.limit.ShareOf(c.count(p), p.whole, known))
}

func (c *composer) recall() string {
	return c.share(portion{c.Coverage.Recall, c.Patients.CoveredInRegion, c.Patients.Covered})
}

func (c *composer) leak() string {
	n := c.Patients
	return c.share(portion{c.Coverage.Leak, n.InRegion - n.CoveredInRegion, n.InRegion})
}

// weighting says that the figures are weighted, and which are counts.
func (c findingSection) weighting() {
	if c.Sampling != nil {
		n := c.Patients
		c.paragraph(phrase.Weighting(c.Result, c.shareOf(portion{c.Sampling.RegionShare, n.InRegion, n.Analysed}, c.flow.analysed)))
	}
}

// ifWeighted returns text, or nothing if the shares are those of counts.
func (c *composer) ifWeighted(text string) string {
	if !c.weighted() {
		return ""
	}
	return text
}
