package model

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/lab/publicdata"
)

// firstFold sets up a task's first fold, for propensities if y is nil.
func firstFold(t *testing.T, task Task, y []float64) *fold {
	t.Helper()
	p, err := newProblem(task)
	if err != nil {
		t.Fatal(err)
	}
	for _, v := range y {
		p.y, p.link = append(p.y, float32(v)), max(p.link, logit)
		if v != 0 && v != 1 {
			p.link = identity
		}
	}
	return p.draw().newFold(0)
}

func (p prior) normal(arms int) *distmv.Normal {
	covariance := mat.NewSymDense(arms, slices.Repeat([]float64{p.shared}, arms*arms))
	for a := range arms {
		covariance.SetSym(a, a, p.shared+p.each)
	}
	normal, _ := distmv.NewNormal(make([]float64, arms), covariance, nil)
	return normal
}

// The objective is written out afresh, row by row in double precision, and given to gonum's BFGS.
func TestRegressionMatchesGonumOptimize(t *testing.T) {
	for _, l := range []link{softmax, logit, identity} {
		w := smooth(250)
		w.binary = l == logit
		s := w.draw(1)
		s.x = s.x[3:]
		task, y := s.task(t), s.y
		if l == softmax {
			y = nil
		}
		r := newRegression(firstFold(t, task, y), false)
		var priors []*distmv.Normal
		for _, term := range r.terms {
			priors = append(priors, term.prior.normal(3))
		}
		objective := func(beta []float64) (value float64) {
			for i := r.hi; i < r.len(); i++ {
				var scores [3]float64
				for a := range scores {
					scores[a] = float64(r.base[a])
					for j, term := range r.terms {
						for _, b := range r.frame.matrix.Row(i) {
							if k := int(b) - term.first; k >= 0 && k < len(term.at) {
								scores[a] += beta[3*j+a] * term.at[k]
							}
						}
					}
				}
				switch own := scores[r.arm[i]]; l {
				case softmax:
					value += floats.LogSumExp(scores[:]) - own
				case logit:
					value += math.Log1p(math.Exp(own)) - float64(r.y[i])*own
				default:
					value += (own - float64(r.y[i])) * (own - float64(r.y[i])) / 2
				}
			}
			for j, p := range priors {
				value -= p.LogProb(beta[3*j:][:3])
			}
			return value
		}
		want, err := optimize.Minimize(optimize.Problem{
			Func: objective,
			Grad: func(g, x []float64) { fd.Gradient(g, objective, x, &fd.Settings{Formula: fd.Central}) },
		}, make([]float64, len(r.beta)), &optimize.Settings{GradientThreshold: 1e-4}, &optimize.BFGS{})
		if err != nil {
			t.Fatal(err)
		}
		r.evaluate()
		if err := r.minimise(t.Context(), effort{1e-8, 100}); err != nil {
			t.Fatal(err)
		}
		gap := objective(r.beta) - want.F
		for j := 0; j < len(r.terms) && l == softmax; j++ { // what all arms share changes nothing
			floats.AddConst(want.X[3*j]-r.beta[3*j], r.of(r.beta, j))
		}
		if math.Abs(gap) > 1e-4 || !floats.EqualApprox(r.beta, want.X, 2e-3) {
			t.Errorf("link %d: objective off by %g\n got %.4f\nwant %.4f", l, gap, r.beta, want.X)
		}
	}
}

// Estimates u/w with variances 1/w are jointly normal under a prior, with a density that gonum gives.
func TestEvidenceMatchesNormalDensity(t *testing.T) {
	u, w, p := []float64{3, -1, 8}, []float64{2, 5, 11}, prior{0.7, 0.2}
	density := func(p prior) float64 {
		covariance := mat.NewSymDense(3, slices.Repeat([]float64{p.shared}, 9))
		for a := range w {
			covariance.SetSym(a, a, p.shared+p.each+1/w[a])
		}
		normal, _ := distmv.NewNormal(make([]float64, 3), covariance, nil)
		return normal.LogProb(floats.DivTo(make([]float64, 3), u, w))
	}
	if got, want := p.evidence(u, w), density(p)-density(prior{}); math.Abs(got-want) > 1e-12 {
		t.Errorf("got %v, want %v", got, want)
	}
}

// Each split is checked against trying every leaf, column and threshold on the raw values.
func TestTreeMatchesBruteForce(t *testing.T) {
	s := smooth(3000).draw(1)
	for j := range s.numbers {
		for i, v := range s.x[j] {
			if s.x[j][i] = math.Round(3 * v); j == 0 && v > 1 {
				s.x[j][i] = math.NaN()
			}
		}
	}
	f := firstFold(t, s.task(t), nil)
	grown := f.trees().grow()
	if len(grown.splits) < 5 {
		t.Fatalf("only %d splits", len(grown.splits))
	}
	leaves := make([]int, f.len())
	gain := func(leaf int, goes func(i int) bool) float64 {
		var sums [3][2][3]float64 // by side (the last is both), then gradient or curvature, then arm
		for i := f.hi; i < f.len(); i++ {
			for a := 0; a < 3 && leaves[i] == leaf; a++ {
				p := math.Exp(float64(f.base[a])) / (1 + 0.5/float64(f.trainingRows()+1))
				for _, side := range []int{int(one(goes(i))), 2} {
					sums[side][0][a] += p - one(int(f.arm[i]) == a)
					sums[side][1][a] += p * (1 - p)
				}
			}
		}
		total := 0.0
		for side, sign := range []float64{1, 1, -1} {
			if floats.Sum(sums[side][1][:]) < minLeafWeight {
				return 0
			}
			for a, gradient := range sums[side][0] {
				total += sign * gradient * gradient / (sums[side][1][a] + leafRidge)
			}
		}
		return total
	}
	for k, split := range grown.splits[:5] {
		best := 0.0
		for leaf := range k + 1 {
			for _, x := range s.x {
				for cut := -12.0; cut <= 12; cut++ {
					best = max(best, gain(leaf, func(i int) bool { return x[f.source[i]] <= cut }),
						gain(leaf, func(i int) bool { return x[f.source[i]] > cut }))
				}
			}
		}
		goes := func(i int) bool { return f.has(i, split.span) }
		if got := gain(split.leaf, goes); math.Abs(got-best) > 1e-6 {
			t.Fatalf("split %d gains %v, and the best %v", k, got, best)
		}
		for i := range leaves {
			if leaves[i] == split.leaf && goes(i) {
				leaves[i] = k + 1
			}
		}
	}
}

func TestNearestMatchesSortingEveryRow(t *testing.T) {
	for _, numbers := range []int{0, 2} { // with flags alone, most distances tie
		p, err := newProblem(world{rows: 1500, arms: 3, numbers: numbers, flags: 3}.draw(1).task(t))
		if err != nil {
			t.Fatal(err)
		}
		points := p.Design.points()
		var distances []float64
		for row, point := range points {
			if p.Folds[row] != p.Folds[0] {
				sum := 0.0
				for k, v := range point {
					sum += math.Pow(float64(v-points[0][k]), 2)
				}
				distances = append(distances, sum)
			}
		}
		slices.Sort(distances)
		want := distances[:below(distances, distances[255]+1e-9)]
		if got := p.nearest(nil, points, 0); !slices.EqualFunc(got, want, func(n neighbour, d float64) bool {
			return math.Abs(float64(n.distance())-d) < 1e-5
		}) {
			t.Errorf("%d numbers: the %d neighbours are not the nearest %d", numbers, len(got), len(want))
		}
	}
}

// The figures are those of scikit-learn's OneClassSVM(nu=0.2, gamma=0.5, tol=1e-8).
func TestMachineMatchesScikitLearn(t *testing.T) {
	m := &machine{gamma: 0.5}
	for i := 0.0; i < 200; i++ {
		m.points = append(m.points, []float32{float32(math.Sin(i) * (1 + i/100)), float32(math.Cos(2.5 * i))})
	}
	if err := m.fit(t.Context(), 0.2); err != nil {
		t.Fatal(err)
	}
	got := []float64{m.offset}
	for _, x := range [][]float32{{0, 0}, {2, 1}, {-3, 0}, {1, -0.5}} {
		got = append(got, m.decision(x))
	}
	if want := []float64{8.34608, 0.61901, -0.15127, -1.32546, 0.63396}; floats.Distance(got, want, math.Inf(1)) > 3e-3 {
		t.Errorf("offset and decisions are %.4f, want %.4f", got, want)
	}
}

// Crump et al. (2009) count the patients by their unpenalised, in-sample logistic propensity.
func TestLogisticIsNearCrumpOnRHC(t *testing.T) {
	table, err := cohort.Open(t.Context(), publicdata.Path(t, "rhc.csv"), cohort.Options{})
	if err != nil {
		t.Fatal(err)
	}
	left := []string{"sadmdte", "dschdte", "dthdte", "lstctdte", "death", "t3d30", "dth30", "swang1", "adld3p", "urin1", "ptid"}
	columns := slices.DeleteFunc(slices.Clone(table.Columns()), func(c *cohort.Column) bool {
		return slices.Contains(left, c.Name()) || c == table.Columns()[0] && c.Name() != "cat1"
	})
	treatment := make([]int32, table.Len())
	for i := range treatment {
		treatment[i] = int32(one(table.Column("swang1").Text(i) == "RHC"))
	}
	var got [3]float64
	for eta := range slices.Chunk(propensity(t, newTask(t, table.With(columns...), treatment, 2), "logistic").Values, 2) {
		got[max(cmp.Compare(eta[1], 0.1), 0)+int(one(eta[1] > 0.9))]++
	}
	if want := []float64{870 + 40, 2671 + 2057, 10 + 87}; floats.Distance(got[:], want, math.Inf(1)) > 40 {
		t.Errorf("under 0.1, between and over 0.9: got %v, want about %v", got, want)
	}
}
