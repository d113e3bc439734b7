package screen

import (
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/policy"
)

var columnsEach = flag.Int("columns", 10, "simulated columns of each kind and size")

// A draw makes one value of a simulated column.
type draw func(*rand.Rand) float64

func roundedTo(decimals int, d draw) draw {
	return func(r *rand.Rand) float64 { return math.Round(d(r)*math.Pow10(decimals)) / math.Pow10(decimals) }
}

func gaussian(mean, sd float64, decimals int) draw {
	return roundedTo(decimals, func(r *rand.Rand) float64 { return mean + sd*r.NormFloat64() })
}

func skewed(median, sd float64, decimals int) draw {
	return roundedTo(decimals, func(r *rand.Rand) float64 { return median * math.Exp(sd*r.NormFloat64()) })
}

func wholeBetween(low, high int) draw {
	return func(r *rand.Rand) float64 { return float64(low + r.IntN(high-low+1)) }
}

func counts(mean float64) draw {
	return func(r *rand.Rand) float64 { return math.Floor(mean * r.ExpFloat64()) }
}

func oneOf(values ...float64) draw {
	return func(r *rand.Rand) float64 { return values[r.IntN(len(values))] }
}

func (d draw) capped(top float64) draw {
	return func(r *rand.Rand) float64 { return min(top, d(r)) }
}

// or takes a share of the values from another draw.
func (d draw) or(share float64, other draw) draw {
	return func(r *rand.Rand) float64 {
		if r.Float64() < share {
			return other(r)
		}
		return d(r)
	}
}

func (d draw) single() draw { return func(r *rand.Rand) float64 { return float64(float32(d(r))) } }

// A simulated is a kind of column, and the warning that it should draw, if any.
type simulated struct {
	name string
	draw draw
	code string
}

var honestColumns = []simulated{
	{"score", wholeBetween(0, 9), ""}, {"apgar", gaussian(7, 1.5, 0).capped(9), ""}, {"rare_score", counts(1.5).capped(9), ""},
	{"count", wholeBetween(0, 99), ""}, {"visits", counts(20).capped(99), ""}, {"rare_count", counts(8).capped(99), ""},
	{"admissions", counts(0.6), ""}, {"age", gaussian(65, 14, 0).capped(99), ""}, {"adult", wholeBetween(18, 90), ""},
	{"spo2", gaussian(96, 2.5, 0).capped(99), ""}, {"percent", oneOf(0, 10, 25, 50, 75, 90, 99), ""},
	{"cost", skewed(3000, 1.5, 2), ""}, {"x1", skewed(30, 1.5, 0), ""}, {"capped", skewed(200, 1, 0).capped(999), ""},
	{"charges", skewed(150, 0.4, 2).or(0.3, skewed(9000, 0.5, 2)), ""}, {"x2", oneOf(0).or(0.4, skewed(800, 1, 2)), ""},
	{"dose", oneOf(5, 500), ""}, {"x3", oneOf(2.5, 5, 250, 500), ""}, {"x4", oneOf(1, 2, 4, 8), ""}, {"course", oneOf(1, 3, 5, 7), ""},
	{"x5", gaussian(0, 3, 0), ""}, {"x6", gaussian(6, 3, 0), ""}, {"x7", gaussian(0, 1, 2), ""}, {"x8", oneOf(-1, 0, 1), ""},
	{"sedation", wholeBetween(-5, 4), ""}, {"weight_change", gaussian(2, 1.2, 0), ""},
	{"creatinine", skewed(1, 0.5, 1), ""}, {"glucose", skewed(110, 0.3, 0), ""}, {"troponin", skewed(0.02, 0.6, 3).or(0.2, skewed(2, 1.5, 3)), ""},
	{"x9", (*rand.Rand).Float64, ""}, {"x10", draw((*rand.Rand).Float64).single(), ""}, {"x11", oneOf(0.5, 0.25, 1.125).single(), ""},
	{"testosterone", skewed(30, 0.35, 0).or(0.5, skewed(550, 0.3, 0)), ""}, {"psa", skewed(0.1, 0.4, 2).or(0.7, skewed(7, 0.5, 1)), ""},
	{"x12", oneOf(0).or(0.9, skewed(25, 0.6, 0)), ""}, {"age_at_menopause", gaussian(50, 4, 0).or(0.15, oneOf(0)), ""},
	{"x13", gaussian(230, 40, 0).capped(255), ""}, {"trend", oneOf(0, 0, 1).or(0.15, oneOf(-1)), ""}, {"born", wholeBetween(1900, 1960), ""},
}

var faultyColumns = []simulated{
	{"years", gaussian(60, 12, 0).or(0.03, oneOf(999)), "missing_code"},
	{"years", wholeBetween(18, 85).or(0.05, oneOf(99)), "missing_code"},
	{"bmi", gaussian(27, 4, 1).or(0.05, oneOf(99.9)), "missing_code"},
	{"bmi", gaussian(27, 4, 1).or(0.05, oneOf(0)), "missing_code"},
	{"smoker", oneOf(0, 0, 1).or(0.05, oneOf(9)), "missing_code"},
	{"smoker", oneOf(1, 2).or(0.08, oneOf(7, 9)), "missing_code"},
	{"grade", wholeBetween(1, 5).or(0.08, oneOf(8, 9)), "missing_code"},
	{"nights", skewed(6, 0.6, 0).or(0.05, oneOf(97, 98, 99)), "missing_code"},
	{"income", skewed(900, 0.7, 0).or(0.05, oneOf(99999)), "missing_code"},
	{"clearance", skewed(60, 0.5, 0).or(0.05, oneOf(-1)), "missing_code"},
	{"falls", counts(2).or(0.05, oneOf(-1)), "missing_code"},
	{"falls", counts(2).or(0.05, oneOf(-7, -8, -9)), "missing_code"},
	{"change", gaussian(0, 3, 1).or(0.05, oneOf(-99)), "missing_code"},
	{"scr", skewed(1, 0.4, 1).or(0.25, skewed(88.4, 0.4, 0)), "mixed_units"},
	{"glucose", skewed(108, 0.3, 0).or(0.1, skewed(6, 0.3, 1)), "mixed_units"},
	{"lab_7", gaussian(13, 1.7, 1).or(0.4, gaussian(130, 17, 0)), "mixed_units"},
	{"height", gaussian(170, 9, 0).or(0.2, gaussian(67, 3.5, 0)), "mixed_units"},
	{"stature", gaussian(170, 9, 0).or(0.05, gaussian(1.7, 0.09, 2)), "mixed_units"},
	{"temp", gaussian(37.2, 0.7, 1).or(0.3, gaussian(99, 1.3, 1)), "mixed_units"},
	{"tmax", gaussian(37.2, 0.7, 1).or(0.3, gaussian(99, 1.3, 1)), "mixed_units"},
	{"talla", gaussian(170, 9, 0).or(0.2, gaussian(67, 3.5, 0)), "mixed_units"},
	{"hba1c", gaussian(7.3, 0.9, 1).or(0.3, gaussian(56, 10, 0)), "mixed_units"},
	{"pao2", gaussian(90, 15, 0).or(0.03, oneOf(32767)), "missing_code"},
	{"coma", wholeBetween(3, 15).or(0.03, oneOf(255)), "missing_code"},
	{"edad", wholeBetween(40, 90).or(0.04, oneOf(0)), "missing_code"},
	{"born", wholeBetween(1930, 1990).or(0.04, oneOf(1900)), "missing_code"},
	{"diabetic", oneOf(0, 1).or(0.04, oneOf(-1)), "missing_code"},
	{"stay", skewed(6, 0.5, 0).or(0.05, oneOf(-1)), "missing_code"},
	{"inr", skewed(1.4, 0.3, 2).single(), "widened_float"},
	{"drinks", oneOf(0x1p-260, 1, 2, 3), "tiny_zero"},
}

func codesOf(notices []notice.Notice) []string {
	var codes []string
	for _, n := range notices {
		codes = append(codes, n.Code)
	}
	return codes
}

// asInput returns the doubts about a column that a guideline reads.
func asInput(t *testing.T, c *cohort.Column) []notice.Notice {
	t.Helper()
	p, err := policy.Compile("g.pol", []byte("treatments A\ninput x: number\notherwise give A"), policy.Options{})
	if err != nil {
		t.Fatal(err)
	}
	table, err := cohort.New("c.csv", c)
	if err != nil {
		t.Fatal(err)
	}
	return Doubts(Data{Table: table, Policies: []*policy.Policy{p}, Inputs: map[string]string{"x": c.Name()}})
}

// alarms counts, by code, the warnings that columns of one kind and size draw.
func (s simulated) alarms(t *testing.T, kind, rows int) map[string]int {
	t.Helper()
	r, alarms := rand.New(rand.NewPCG(uint64(kind), uint64(rows))), map[string]int{}
	for range *columnsEach {
		values := make([]float64, rows)
		for i := range values {
			values[i] = s.draw(r)
		}
		for _, code := range codesOf(asInput(t, cohort.Numbers(s.name, values))) {
			alarms[code]++
		}
	}
	return alarms
}

// docs/warnings.md quotes this test and the next, run with -v -columns 200.
func TestHonestColumnsDrawNoWarning(t *testing.T) {
	for _, rows := range []int{6, 40, 400, 4000} {
		total, all := map[string]int{}, 0
		for kind, s := range honestColumns {
			for code, n := range s.alarms(t, kind, rows) {
				t.Logf("%d rows of %s: %d %s", rows, s.name, n, code)
				total[code], all = total[code]+n, all+n
			}
		}
		columns := len(honestColumns) * *columnsEach
		t.Logf("%d rows, %d columns: %v", rows, columns, total)
		if 100*all > columns {
			t.Errorf("%d of %d honest columns of %d rows draw a warning", all, columns, rows)
		}
	}
}

func TestFaultyColumnsDrawTheirWarning(t *testing.T) {
	for _, rows := range []int{400, 4000} {
		found := map[string]int{}
		for kind, s := range faultyColumns {
			alarms := s.alarms(t, kind, rows)
			found[s.code] += alarms[s.code]
			if 10*alarms[s.code] < 9**columnsEach || len(alarms) > 1 {
				t.Errorf("%d rows of %s (kind %d) draw %v, want %d %s", rows, s.name, kind, alarms, *columnsEach, s.code)
			}
		}
		t.Logf("%d rows: %v", rows, found)
	}
}

func TestAFewPatients(t *testing.T) {
	for want, columns := range map[string][][]float64{
		"missing_code": {{70, 45, 999, 60}, {55, -1, 80, 25}, {3, -99, 0}, {64, 9999}},
		"mixed_units":  {{0.9, 1.1, 80, 1.3, 97}},
		"":             {{70, 45, 99, 60}, {1, 2, 9}, {-1, 0, 2, 3}, {999}, {999, 850, 430}, {5, 500, 5, 500}, {math.NaN(), 2}},
	} {
		for _, values := range columns {
			if got := codesOf(asInput(t, cohort.Numbers("x", values))); !slices.Equal(got, slices.DeleteFunc([]string{want}, func(s string) bool { return s == "" })) {
				t.Errorf("%v draws %v, want %q", values, got, want)
			}
		}
	}
}

func TestPairs(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	number := func(low, high int) string { return strconv.Itoa(low + r.IntN(high-low)) }
	for i, c := range []struct {
		mark string
		cell func() string
	}{
		{"/", func() string { return number(95, 180) + " / " + number(50, 94) }},
		{"-", func() string { return number(95, 180) + "-" + number(50, 94) }},
		{"/", func() string { return number(10, 16) + "0/" + number(6, 9) + "0" }},
		{"x", func() string { return number(2, 30) + "x" + number(2, 30) }},
		{"", func() string { low := 3 * r.IntN(30); return strconv.Itoa(low) + "-" + strconv.Itoa(low+2) }}, // bands
		{"", func() string { return "20/" + number(2, 40) + "0" }},                                          // visual acuity
		{"", func() string { return number(2015, 2024) + "/" + number(1, 900) }},                            // case numbers
		{"", func() string { return number(1, 4) + "/" + number(1, 4) }},                                    // genotypes
	} {
		cells := make([]string, 300)
		for row := range cells {
			cells[row] = c.cell()
		}
		if got, _ := pairMark(cohort.Categories("reading", cells)); got != c.mark {
			t.Errorf("kind %d, such as %q: the mark is %q, want %q", i, cells[0], got, c.mark)
		}
	}
}
