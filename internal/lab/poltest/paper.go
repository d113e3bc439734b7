package poltest

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/opekit/opekit/cohort"
)

// A Worked case is a guideline, patients, and the treatment that each gets when the arithmetic is done
// in exact fractions. The treatment is "" for an undetermined patient.
type Worked struct {
	Text  string
	Table *cohort.Table
	Want  []string
}

// Comparing returns a guideline whose treatment says whether v, a formula of the inputs a, b and c, is
// under, at or over the input t. It gives `mixed` if the operators disagree.
func Comparing(formula string) string {
	return "treatments under, at, over, mixed\ninput a, b, c, t: number\ndefine v = " + formula + `
when v < t and v <= t and v != t and not (v > t or v >= t or v = t or v in (t, t)) and v - t < 0 give under
when v > t and v >= t and v != t and not (v < t or v <= t or v = t or v in (t, t)) and v - t > 0 give over
when v = t and v <= t and v >= t and v in (t, t) and not (v < t or v > t or v != t) and v - t = 0 give at
otherwise give mixed`
}

// A formula is an expression and its exact value for a, b and c, which is nil if it has none.
type formula struct {
	text string
	at   func(inputs []*big.Rat) *big.Rat
}

func fraction(text string) *big.Rat {
	v, _ := new(big.Rat).SetString(text)
	return v
}

func randomFormula(r *rand.Rand, depth int) formula {
	if depth == 0 {
		if i := r.IntN(4); i < 3 {
			return formula{"abc"[i : i+1], func(inputs []*big.Rat) *big.Rat { return inputs[i] }}
		}
		text := []string{"0.1", "0.3", "1.5", "3", "100", "0.07", "2.2"}[r.IntN(7)]
		return formula{text, func([]*big.Rat) *big.Rat { return fraction(text) }}
	}
	type rat = *big.Rat
	lesser := func(z, x, y rat) rat { return z.Set(map[bool]rat{true: x, false: y}[x.Cmp(y) < 0]) }
	quotient := func(z, x, y rat) rat {
		if y.Sign() == 0 {
			return nil
		}
		return z.Quo(x, y)
	}
	ops := []struct {
		format string
		do     func(z, x, y rat) rat
	}{
		{"(X + Y)", rat.Add}, {"(X - Y)", rat.Sub}, {"(X * Y)", rat.Mul}, {"(X / Y)", quotient},
		{"(X + 0.7 - Y - 0.7)", rat.Sub}, {"(X / 7 * Y * 7)", rat.Mul}, {"min(X, Y)", lesser}, {"(if X < Y then X else Y)", lesser},
		{"floor(X * 10)", func(z, x, _ rat) rat { return z.SetInt(new(big.Int).Div(z.Mul(x, fraction("10")).Num(), z.Denom())) }},
		{"(X ^ 2)", func(z, x, _ rat) rat { return z.Mul(x, x) }},
		{"sqrt(X * X)", func(z, x, _ rat) rat { return z.Abs(x) }},
		{"abs(-X)", func(z, x, _ rat) rat { return z.Abs(x) }},
	}
	op, x, y := ops[r.IntN(len(ops))], randomFormula(r, depth-1), randomFormula(r, r.IntN(depth))
	return formula{strings.NewReplacer("X", x.text, "Y", y.text).Replace(op.format), func(inputs []*big.Rat) *big.Rat {
		u, v := x.at(inputs), y.at(inputs)
		if u == nil || v == nil && strings.Contains(op.format, "Y") {
			return nil
		}
		return op.do(new(big.Rat), u, v)
	}}
}

// OnPaper returns a random formula of decimals, and patients whose threshold t is its exact value or
// differs from that in the seventh digit.
func OnPaper(tb testing.TB, seed uint64, rows int) Worked {
	tb.Helper()
	r := rand.New(rand.NewPCG(seed, 13))
	f := randomFormula(r, 1+r.IntN(3))
	w, columns := Worked{Text: Comparing(f.text)}, make([][]float64, 4)
	for range rows {
		var inputs []*big.Rat
		for range 3 {
			inputs = append(inputs, fraction(fmt.Sprintf("%de-%d", r.IntN(60)-10, r.IntN(3))))
		}
		t, want := new(big.Rat), ""
		if v := f.at(inputs); v != nil {
			near, _ := v.Float64()
			t = fraction(strconv.FormatFloat(near, 'e', 13, 64))
			if t.Cmp(v) != 0 || r.IntN(3) == 0 {
				t = fraction(strconv.FormatFloat(near*(1+float64(2*r.IntN(2)-1)*2e-6), 'e', 6, 64))
			}
			want = []string{"under", "at", "over"}[v.Cmp(t)+1]
		}
		for i, v := range append(inputs, t) {
			x, _ := v.Float64()
			columns[i] = append(columns[i], x)
		}
		w.Want = append(w.Want, want)
	}
	w.Table = abct(tb, columns)
	return w
}

func abct(tb testing.TB, values [][]float64) *cohort.Table {
	tb.Helper()
	var columns []*cohort.Column
	for i, v := range values {
		// A last row, dropped below, keeps a column of zeros and ones from being a flag.
		columns = append(columns, cohort.Numbers("abct"[i:i+1], append(v, 2)))
	}
	table, err := cohort.New("c", columns...)
	if err != nil {
		tb.Fatal(err)
	}
	rows := make([]int, len(values[0]))
	for i := range rows {
		rows[i] = i
	}
	return table.Subset(rows)
}

// HardDecimals returns cases, worked by hand, that defeat a fixed tolerance or a fixed number of digits.
func HardDecimals(tb testing.TB) []Worked {
	tb.Helper()
	var cases []Worked
	for _, c := range []struct {
		formula string
		a, b, t float64
		want    string
	}{
		{"a - b", 1.2, 0.9, 0.3, "at"},
		{"a - b", 1000000.3, 1000000, 0.3, "at"},
		{"a - b", 1000000.29999999, 1000000, 0.3, "under"},
		{"a - b", 999999999999.999, 999999999999.001, 0.998, "at"},
		{"a - b", 999999999999.999, 999999999999.001, 0.999, "under"},
		{"a - b", 0.30000000000000004, 0.3, 0, "over"},
		{"a - b", 3e-200, 1e-200, 2e-200, "at"},
		{"a - b", 3e-200, 1e-200, 0, "over"},
		{"a - b", 9007199254740991, 9007199254740989, 3, "under"},
		{"a - b", 1700000000123000000, 1700000000122000000, 1e6, "at"},
		{"a - b", 1700000000123000000, 1700000000122000000, 1.001e6, "under"},
		{"a", 0.30000000000000004, 0, 0.3, "over"},
		{"a", 1000000000000000128, 0, 1e18, "over"},
		{"max(a, b * 3)", 0.30000000000000004, 0.01, 0.3, "over"},
		{"a + 1", 9007199254740990, 0, 9007199254740990, "over"},
		{"a + 1 - a", 9007199254740990, 0, 1, "at"},
		{"a * b", 4500000000000001, 2, 9000000000000001, "over"},
		{"a * b", 1.1, 1.1, 1.21, "at"},
		{"a * b", 1.1, 1.1, 1.21000000000001, "under"},
		{"a * b", 1e-20, 1e-20, 0, "over"},
		{"a / b", 0.3, 0.1, 3, "at"},
		{"(a - b) / b", 1.65, 1.1, 0.5, "at"},
		{"a / (b / 100) ^ 2", 86.7, 170, 30, "at"},
		{"floor(a / b)", 0.3, 0.1, 3, "at"},
		{"floor(a * 100 + 0.5)", 1.005, 0, 101, "at"},
		{"floor(a)", 2.9999999999999996, 0, 2, "at"},
		{"(-2) ^ (a / b)", 0.3, 0.1, -8, "at"},
		{"log(a * 3 + b)", 0.3, 0.1, 0, "at"},
		{"log(a) / log(b)", 1000, 10, 3, "at"},
		{"sqrt(a - b - 0.2)", 0.3, 0.1, 0, "at"},
		{"1 / (a + b - 0.3)", 0.1, 0.2, 0, ""},
		{"0.1 + 0.2", 0, 0, 0.3, "at"},
		{"1 / 3 * a", 0.9, 0, 0.3, "at"},
		{"a * 1e307", 1.5, 0, -1e200, "over"},
	} {
		cases = append(cases, Worked{Comparing(c.formula), abct(tb, [][]float64{{c.a}, {c.b}, {0}, {c.t}}), []string{c.want}})
	}
	return cases
}
