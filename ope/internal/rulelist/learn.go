package rulelist

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/opekit/opekit/internal/infer"
	"github.com/opekit/opekit/internal/parallel"
)

const (
	// residualShare is how much of the weighted residual the search sees. The model alone is biased, and
	// the whole doubly robust score is noisy. Cross-validation uses the whole score.
	residualShare = 0.3
	// conditionPrice is in standard deviations of a sum of scores over all rows.
	conditionPrice = 0.1
	// doubtPrice is what it costs to advise a row an action that nobody like it gets, in mean gains of a
	// row. So a group of 1% is set aside unless that would lose a fifth of the list's gain.
	doubtPrice = 20
	// changePrice is what it costs to change the advice of a baseline that is kept, in standard errors of
	// the mean gain. Where treatments are about as good, the author's choice then stands.
	changePrice = 1

	folds     = 5
	resamples = 20
	// A list is kept only if its cross-validated gain is leastEvidence standard errors, which is more than the
	// usual 1.645 because the best of several sizes is taken. A gain of sureEvidence needs no second test.
	leastEvidence, sureEvidence = 2, 4.5
	// plausibleGain is what the outcome model must expect of a rule, in prices of a condition.
	plausibleGain = 1
	// Rules are dropped if a shorter list does better, by this many standard errors of the difference. Each
	// has already paid for its conditions, and cross-validation is noisy.
	parsimony = 0.5
)

// A learner holds a problem in bins.
type learner struct {
	*Problem
	columns []*column
}

// Learn returns the best list that it finds. If none is clearly better than the baseline, and that is
// within the limits, it has no rules and ends in the baseline. If no list that it tried is within the
// limits, the error is an [*OverBudget].
func Learn(ctx context.Context, p *Problem) (*List, error) {
	all := p.Table.Columns()
	columns, err := parallel.Map(ctx, len(all), func(j int) *column { return newColumn(all[j]) })
	if err != nil {
		return nil, err
	}
	l := &learner{p, columns}
	longest, err := l.bestList(ctx, p.MaxRules)
	if err != nil {
		return nil, err
	}
	size, evidence, err := l.crossValidate(ctx, longest)
	if err != nil {
		return nil, err
	}
	// The models behind the scores have seen every fold, so a search that leans on them flatters itself by a
	// standard error or so. A close call is made again on the whole scores. That leaves out the prices too,
	// which may hide a gain that the limits have room for.
	free := make([]float64, len(p.Budgets))
	if evidence < sureEvidence && l.affords(free) {
		if evidence > leastEvidence || sum(longest.prices) > 0 {
			_, evidence, err = l.crossValidate(ctx, &solution{longest.list, l.sample(free, 1), free})
		}
		if err != nil {
			return nil, err
		} else if !(evidence > leastEvidence) {
			return l.publish(ctx, longest, list{})
		}
	}
	best := longest
	for size = min(size, l.plausible(best)); size < len(best.list.rules); size = l.plausible(best) {
		shorter, err := l.bestList(ctx, size)
		if err != nil {
			break // the limits need the rules
		}
		best = shorter
	}
	return l.publish(ctx, best, l.retreat(best))
}

// plausible counts the rules that the outcome model bears out, that a limit needs, or whose gain is beyond
// what a search could find by chance. Any other only fits noise, such as a narrow band of a number.
func (l *learner) plausible(found *solution) (n int) {
	s, model, whole := found.sample, l.priced(nil, 0), l.priced(nil, 1)
	with := s.actions(found.list)
	for at := range found.list.rules {
		without := s.actions(found.list.without(at))
		var expected, gain, squares float64
		for row, a := range with {
			b := without[row]
			change := whole[a][row] - whole[b][row]
			expected += model[a][row] - model[b][row] + (s.worth[a][row] - s.hope[a][row]) - (s.worth[b][row] - s.hope[b][row])
			gain, squares = gain+change, squares+change*change
		}
		if expected > plausibleGain*s.charge || gain > sureEvidence*math.Sqrt(squares) || !l.affords(l.spent(without)) {
			n++
		}
	}
	return n
}

// priced returns each action's gain less its costs at some prices, with a share of the residuals.
func (l *learner) priced(prices []float64, share float64) [][]float64 {
	values := make([][]float64, len(l.Actions))
	for a, action := range l.Actions {
		values[a] = action.Gain.with(share)
		for limit, price := range prices {
			for row, cost := range action.Costs[limit].with(share) {
				values[a][row] -= price * cost
			}
		}
	}
	return values
}

func (t Terms) with(share float64) []float64 {
	values := make([]float64, len(t.Model))
	for row := range values {
		values[row] = t.Model[row] + share*t.Residual[row]
	}
	return values
}

// noise returns about the standard deviation of a sum of one action's values over all rows.
func noise(values [][]float64) float64 {
	squares := 0.0
	for _, action := range values {
		for _, v := range action {
			squares += v * v
		}
	}
	return math.Sqrt(squares / float64(max(len(values)-1, 1)))
}

// sample returns all rows, with the limits' costs at some prices and a share of the residuals.
func (l *learner) sample(prices []float64, share float64) *sample {
	s := &sample{columns: l.columns, hope: l.priced(prices, share), keepBaseline: l.KeepBaseline}
	s.charge = max(conditionPrice*noise(s.hope), 1e-300)
	expected, possible := l.priced(prices, 0), 0.0
	for row := range l.Weights {
		best := 0.0
		for a, action := range l.Actions {
			if action.Allowed[row] {
				best = max(best, expected[a][row])
			}
		}
		possible += best
	}
	penalty := doubtPrice * max(possible, noise(s.hope)) / l.Weight()
	inertia := float64(mark(l.KeepBaseline)) * changePrice * noise(l.priced(nil, 1)) / l.Weight()
	for a, action := range l.Actions {
		worth, allowed := slices.Clone(s.hope[a]), make([]uint8, len(l.Weights))
		for row, doubt := range action.Doubt {
			worth[row] -= penalty*doubt + inertia*l.Weights[row]*float64(mark(action.Changes[row]))
			allowed[row] = mark(action.Allowed[row])
		}
		s.worth, s.allowed = append(s.worth, worth), append(s.allowed, allowed)
		s.doubtful = s.doubtful || penalty*sum(action.Doubt) > 2*s.charge
	}
	return s
}

// resample returns a sample in which each row counts so many times.
func (s *sample) resample(times []float64) *sample {
	var rows []int
	for row, n := range times {
		if n > 0 {
			rows = append(rows, row)
		}
	}
	part := &sample{keepBaseline: s.keepBaseline, doubtful: s.doubtful, charge: s.charge * math.Sqrt(sum(times)/float64(len(times)))}
	for _, c := range s.columns {
		part.columns = append(part.columns, c.subset(rows))
	}
	repeated := func(values []float64) []float64 {
		values = gather(values, rows)
		for i, row := range rows {
			values[i] *= times[row]
		}
		return values
	}
	for a := range s.worth {
		part.worth, part.hope = append(part.worth, repeated(s.worth[a])), append(part.hope, repeated(s.hope[a]))
		part.allowed = append(part.allowed, gather(s.allowed[a], rows))
	}
	return part
}

// search grows a list from each of some endings.
func (s *sample) search(ctx context.Context, most int, endings []int) (paths [][]list, err error) {
	return parallel.Map(ctx, len(endings), func(k int) []list { return newSearcher(s).grow(ctx, endings[k], most) })
}

// bestOf returns the best list of a size on any path.
func bestOf(paths [][]list, size int) list {
	return slices.MaxFunc(paths, func(a, b []list) int { return cmp.Compare(a[size].net, b[size].net) })[size]
}

// byID draws one number for each id, and gives it to the id's rows.
func (l *learner) byID(draw func(ids int) []float64) []float64 {
	if l.Cluster == nil {
		return draw(len(l.Weights))
	}
	drawn, byRow := draw(int(slices.Max(l.Cluster))+1), make([]float64, len(l.Cluster))
	for row, id := range l.Cluster {
		byRow[row] = drawn[id]
	}
	return byRow
}

// crossValidate returns the number of rules to keep, and by how many standard errors the best number beats the
// baseline on rows that they were not learned from.
func (l *learner) crossValidate(ctx context.Context, longest *solution) (size int, evidence float64, err error) {
	s, most := longest.sample, len(longest.list.rules)
	fold := l.byID(func(ids int) []float64 {
		drawn := make([]float64, ids)
		for id, place := range rand.New(rand.NewPCG(l.Seed, 0)).Perm(ids) {
			drawn[id] = float64(place % folds)
		}
		return drawn
	})
	actions := make([][]int, most+1) // by size, then row
	for size := range actions {
		actions[size] = make([]int, len(fold))
	}
	err = parallel.For(ctx, folds, func(held int) error {
		times := make([]float64, len(fold))
		for row := range times {
			if int(fold[row]) != held {
				times[row] = 1
			}
		}
		part := s.resample(times)
		paths, err := part.search(ctx, most, slices.Compact([]int{part.promisingEndings()[0], longest.list.otherwise}))
		if err != nil {
			return err
		}
		for size := range actions {
			for row, action := range s.actions(bestOf(paths, size)) {
				if times[row] == 0 {
					actions[size][row] = action
				}
			}
		}
		return nil
	})
	if err != nil {
		return 0, 0, err
	}

	scores := l.priced(longest.prices, 1)
	for a := range scores {
		for row := range scores[a] {
			scores[a][row] += s.worth[a][row] - s.hope[a][row]
		}
	}
	ids, best := infer.NewSample(len(fold), l.Cluster, nil), 0
	for size := range actions {
		if sum(chosen(scores, actions[size])) > sum(chosen(scores, actions[best])) {
			best = size
		}
	}
	for size = most; size > best; size-- {
		lost := chosen(scores, actions[best])
		for row, v := range chosen(scores, actions[size]) {
			lost[row] -= v
		}
		if mean, se := ids.Ratio(infer.Terms{Num: lost}); mean <= parsimony*se {
			break
		}
	}
	mean, se := ids.Ratio(infer.Terms{Num: chosen(l.priced(nil, 1), actions[best])})
	return size, mean / max(se, 1e-300), nil
}

// stability searches again on bootstrap resamples of the ids, with Poisson weights. For each decider it
// returns the share of its rows, over all resamples, that get the same action. The scores are not fitted
// again, so this is the stability of the search alone.
func (l *learner) stability(ctx context.Context, s *sample, found *List) ([]float64, error) {
	again, err := parallel.Map(ctx, resamples, func(r int) []int {
		poisson := distuv.Poisson{Lambda: 1, Src: rand.NewPCG(l.Seed, uint64(r+1))}
		times := l.byID(func(ids int) []float64 {
			drawn := make([]float64, ids)
			for id := range drawn {
				drawn[id] = poisson.Rand()
			}
			return drawn
		})
		search := newSearcher(s.resample(times))
		path := search.grow(ctx, found.Otherwise, len(found.Rules))
		if len(found.Rules) == 0 {
			return s.actions(search.improve(path[0]))
		}
		return s.actions(path[len(path)-1])
	})
	same, all := make([]float64, len(found.Rules)+1), make([]float64, len(found.Rules)+1)
	for _, actions := range again {
		for row, action := range actions {
			all[found.Decider[row]] += l.Weights[row]
			if action == found.Action[row] {
				same[found.Decider[row]] += l.Weights[row]
			}
		}
	}
	for at := range same {
		same[at] /= all[at]
	}
	return same, err
}

// publish restates a list in terms of the table.
func (l *learner) publish(ctx context.Context, from *solution, best list) (*List, error) {
	found := &List{Otherwise: best.otherwise, Action: from.sample.actions(best), Decider: from.sample.decide(best.rules)}
	for _, r := range best.rules {
		published := Rule{Action: r.action}
		for _, t := range slices.SortedFunc(slices.Values(r.tests), byColumn) {
			published.Conditions = append(published.Conditions, l.columns[t.column].condition(t))
		}
		found.Rules = append(found.Rules, published)
	}
	if len(best.rules) == 0 && best.otherwise == 0 {
		return found, ctx.Err()
	}
	var err error
	found.Stability, err = l.stability(ctx, from.sample, found)
	return found, err
}

func byColumn(a, b test) int {
	if a.column != b.column {
		return a.column - b.column
	}
	return b.low - a.low
}
