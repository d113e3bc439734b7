package screen

import (
	"math"
	"regexp"
	"strings"

	"github.com/opekit/opekit/internal/literal"
	"github.com/opekit/opekit/internal/notice"
)

// A conversion relates two usual units of one measurement: high − highZero = ratio × (low − lowZero),
// where high is in the unit that gives the larger numbers.
type conversion struct {
	name                     *regexp.Regexp // of the columns that suggest it
	ratio, lowZero, highZero float64
	// usual is the range of the median in the low unit, where that tells the measurement under any name.
	usual [2]float64
	units string // their names, where a ratio would not be recognised
}

func converts(name string, ratio float64) conversion {
	return conversion{name: regexp.MustCompile(`\b(` + name + `)`), ratio: ratio}
}

var conversions = []conversion{
	converts(`[ck]rea|s?cr\b`, 88.4), converts(`glu|gl[iy]c[eé]mi|sugar|\w*zucker|fpg|fbg`, 18), converts(`ch?olest|chol|ldl|hdl`, 38.67),
	converts(`trig|tg\b`, 88.57), converts(`t?bil`, 17.1), converts(`uric|urate`, 59.48), converts(`urea|bun`, 2.8),
	converts(`calcium|ca\b`, 4.008), converts(`lact`, 9.008), converts(`pa?c?o2`, 7.5), converts(`age\b`, 365.25),
	converts(`weight|wt\b|gewicht|peso|poids`, 2.2046),
	{name: regexp.MustCompile(`\b(height|ht\b|length|waist)`), ratio: 2.54, usual: [2]float64{62, 71}, units: "inches and centimetres"},
	{name: regexp.MustCompile(`\btemp`), ratio: 1.8, highZero: 32, usual: [2]float64{35.5, 39.5}, units: "degrees Celsius and Fahrenheit"},
	// The master equation between the NGSP's unit and the IFCC's.
	{name: regexp.MustCompile(`a1c`), ratio: 10.929, lowZero: 2.15, usual: [2]float64{5.2, 9.5}, units: "HbA1c in % and in mmol/mol"},
}

// twoKindsName matches what may well fall into two groups in one unit: amounts, such as the costs of
// visits and of stays, and hormones and markers that differ by sex, pregnancy or disease.
var twoKindsName = regexp.MustCompile(`\b(dos(e|age)|cost|charge|price|pa(id|y)|spend|income|earning|amount|age\b|days?\b|hours|minutes|time|duration|stay|los\b|visits|` +
	`viral|tit(er|re)|testost|o?estradiol|progest|\w?hcg|psa\b|afp\b|fsh\b|anti|ig[eg]\b|lipase|amylase)`)

func (c conversion) affine() bool { return c.lowZero != 0 || c.highZero != 0 }

// up and down write the keys of `rescale` that convert to the high unit and to the low one.
func (c conversion) up() notice.Plain   { return rescaleKeys(c.lowZero, "multiply", c.ratio, c.highZero) }
func (c conversion) down() notice.Plain { return rescaleKeys(c.highZero, "divide", c.ratio, c.lowZero) }

func rescaleKeys(subtract float64, verb string, ratio, add float64) notice.Plain {
	var keys []string
	for i, v := range []float64{subtract, ratio, add} {
		if v != 0 {
			keys = append(keys, []string{"subtract", verb, "add"}[i]+": "+literal.Format(v))
		}
	}
	return notice.Plain(strings.Join(keys, ", "))
}

// misfit is the distance, on a log scale, from the low group's centre once converted to the high group's.
func (c conversion) misfit(low, high group) float64 {
	return math.Abs(math.Log(c.ratio*(math.Exp(low.mean)-c.lowZero)+c.highZero) - high.mean)
}

// slack is the misfit that chance may cause: three standard errors.
func slack(low, high group) float64 {
	return 3 * pooledSD(low, high) * math.Sqrt(1/float64(len(low.values))+1/float64(len(high.values)))
}

// The misfit allowed besides chance, where the column's name suggests a conversion and where it does not.
const namedMisfit, unnamedMisfit = 0.25, 0.03

// fits reports whether the column's name or its usual values suggest c, and the groups agree.
func (c conversion) fits(name string, low, high group) bool {
	beyond := c.misfit(low, high) - slack(low, high)
	if c.name.MatchString(name) {
		return beyond < namedMisfit
	}
	return c.usual[0] <= low.median() && low.median() <= c.usual[1] && beyond < unnamedMisfit && !twoKindsName.MatchString(name)
}

// likeliestConversion returns the conversion that the column's name suggests, else a power of ten, else one
// that its values suggest, else any other usual ratio that fits, else the ratio observed.
func likeliestConversion(name string, low, high group) (conversion, bool) {
	observed, tolerance := high.mean-low.mean, unnamedMisfit+slack(low, high)
	tens := conversion{ratio: math.Pow(10, math.Round(observed/math.Ln10))}
	tensFit := tens.misfit(low, high) < tolerance
	for _, c := range conversions {
		if c.fits(name, low, high) && (!tensFit || c.name.MatchString(name)) {
			return c, true
		}
	}
	switch {
	case twoKindsName.MatchString(name): // only grams among milligrams are plain enough
		return tens, tens.ratio == 1000 && tensFit
	case observed < math.Log(minRatio):
		return tens, false
	case tensFit:
		return tens, true
	}
	best := conversion{ratio: significant(math.Exp(observed), 2)}
	for _, c := range conversions {
		if off := c.misfit(low, high); !c.affine() && off < tolerance {
			best, tolerance = c, off
		}
	}
	return best, true
}
