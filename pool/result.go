package pool

import "github.com/opekit/opekit/ope"

// A Model says what is assumed of the sites' true values.
type Model string

// The models. A [Result] has every value and contrast under both.
const (
	Fixed  Model = "fixed"  // all sites share one true value
	Random Model = "random" // each site has its own, and their mean is estimated
)

// A Result is several sites' results, pooled. Its JSON encoding is the output of `ope pool --format json`.
type Result struct {
	Format    int           `json:"format"`
	Sites     []SiteSummary `json:"sites"`
	Policies  []Policy      `json:"policies"` // usual care is last
	Outcomes  []Outcome     `json:"outcomes"`
	Values    []Value       `json:"values"`
	Contrasts []Contrast    `json:"contrasts"`
	Warnings  []Warning     `json:"warnings"`
}

// A SiteSummary describes one of the sites.
type SiteSummary struct {
	Name     string        `json:"name"`
	Analysed int           `json:"analysed"`
	InRegion int           `json:"in_region"`
	Warnings []ope.Warning `json:"warnings"` // the site's own, with its notes
}

// A Policy is one that was pooled, as the first site to have it describes it.
type Policy struct {
	Name   string `json:"name"`
	Title  string `json:"title,omitempty"`
	Source string `json:"source,omitempty"`
}

// An Outcome is one that was pooled. Its fields are those of [ope.OutcomeSummary] that define it. Its
// columns are named as at the first site, and it has no Event or Competing if the sites' differ.
type Outcome struct {
	Name      string    `json:"name"`
	YesNo     bool      `json:"yes_no"`
	Event     []string  `json:"event,omitempty"`
	Better    string    `json:"better,omitempty"`
	Column    string    `json:"column,omitempty"`
	Control   bool      `json:"control,omitempty"`
	Time      string    `json:"time,omitempty"`
	Horizon   ope.Float `json:"horizon,omitempty"`
	Measure   string    `json:"measure,omitempty"`
	Competing []string  `json:"competing,omitempty"`
}

// A Value is a policy's pooled mean outcome.
type Value struct {
	ope.Value
	Pooling
}

// A Contrast is the pool of the sites' contrasts, and so not quite the contrast of two pooled values.
// Its simultaneous interval is Bonferroni's. It is Thin if its verdict would not stand without the
// sites at which it is thin.
type Contrast struct {
	ope.Contrast
	Pooling
}

// Pooling says how an estimate was pooled, and how far its sites differ. For a ratio, Q and Variance
// are of its logarithm.
type Pooling struct {
	Model    Model     `json:"model"`
	Q        ope.Float `json:"q"`                     // Cochran's Q
	P        ope.Float `json:"q_p_value"`             // the chance of so large a Q if the sites share one true value
	I2       ope.Float `json:"i2"`                    // the share of the sites' spread that is not chance, from 0 to 1
	Variance ope.Float `json:"between_site_variance"` // τ², by restricted maximum likelihood
	// A new site's true value lies in the prediction interval 95% of the time. It is known under
	// [Random], from three sites.
	PredictionLow  ope.Float `json:"prediction_low"`
	PredictionHigh ope.Float `json:"prediction_high"`
	Sites          []Part    `json:"sites"` // those that were pooled
}

// A Part is one site's own estimate, with its share of the weight in a pooled one.
type Part struct {
	Site string `json:"site"`
	ope.Estimate
	Weight ope.Float `json:"weight"`
	Thin   bool      `json:"thin,omitempty"` // as in [ope.Contrast]
}

// A Warning is the pool's own, or with Site set, one that a site's result carried. Only a site's
// may count patients or point to a row.
type Warning struct {
	ope.Warning
	Site string `json:"site,omitempty"`
}

// Value returns one of the values, and whether there is such a one.
func (res *Result) Value(policy, outcome, estimator string, model Model) (Value, bool) {
	for _, v := range res.Values {
		if v.Policy == policy && v.Outcome == outcome && v.Estimator == estimator && v.Model == model {
			return v, true
		}
	}
	return Value{}, false
}

// Contrast returns one of the contrasts, and whether there is such a one.
func (res *Result) Contrast(policy, baseline, outcome, estimator, scale string, model Model) (Contrast, bool) {
	for _, c := range res.Contrasts {
		if c.Policy == policy && c.Baseline == baseline && c.Outcome == outcome && c.Estimator == estimator && c.Scale == scale && c.Model == model {
			return c, true
		}
	}
	return Contrast{}, false
}
