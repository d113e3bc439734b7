package survival

import (
	"math"
	"slices"
	"sort"

	"github.com/opekit/opekit/internal/parallel"
)

// FewFollowed is the chance of still being followed under which an outcome is extrapolated.
const FewFollowed = 0.05

// Transformed is what the hazards say of each row. The values of a row whose exit is unknown are
// NaN, apart from Risk and Reach.
type Transformed struct {
	// Pseudo is Y*. It may lie outside the outcome's range, and must not be clipped.
	Pseudo []float64
	// Followed is G(U), the row's chance of being followed for as long as it was.
	Followed []float64
	// PseudoRisk is Y* for the risk by each of the fit's Times, and then by row. Risk is that risk as
	// the hazards predict it, and then by arm.
	PseudoRisk, Risk [][]float32
	// Reach is, by row and then arm, the horizon if G is at least FewFollowed there. If not, it is the
	// last time of the grid at which G is twice that, so that a new fit to that horizon passes too.
	Reach []float64
}

// Transform returns the pseudo-outcomes of the risk by the horizon or, if timeFree, of the time free
// of any event up to it.
func (f *Fit) Transform(timeFree bool) *Transformed {
	n := len(f.Exit)
	t := &Transformed{Pseudo: make([]float64, n), Followed: make([]float64, n), Reach: make([]float64, n*f.Arms)}
	var ends []int // of each of Times in the grid
	for _, time := range f.Times {
		end, _ := slices.BinarySearch(f.grid, time)
		ends, t.PseudoRisk, t.Risk = append(ends, end+1), append(t.PseudoRisk, make([]float32, n)), append(t.Risk, make([]float32, n*f.Arms))
	}
	var lost [][]float64 // by arm: the baseline of censoring before each time of the grid
	for arm := range int32(f.Arms) {
		lost = append(lost, f.hazards[Censored].before(arm, f.grid...))
	}
	const chunk = 2048
	parallel.Each((n+chunk-1)/chunk, func(c int) {
		steps := len(f.grid)
		p := &path{Fit: f, lost: lost, noEvent: make([]float64, steps), noCompeting: make([]float64, steps), followed: make([]float64, steps)}
		for p.row = c * chunk; p.row < min(n, (c+1)*chunk); p.row++ {
			for arm := range int32(f.Arms) {
				p.predict(t, arm, ends)
				if arm == f.Arm[p.row] {
					p.transform(t, timeFree, ends)
				}
			}
		}
	})
	return t
}

// A path is one row's chances under one arm, at each step of the grid.
type path struct {
	*Fit
	lost                 [][]float64
	row                  int
	noEvent, noCompeting []float64 // 1 − a_j and 1 − b_j
	followed             []float64 // G(s_j), under the row's own arm
	followedToExit       float64   // G(U)
}

// following returns G(s_j) under an arm.
func (p *path) following(arm int32, j int) float64 {
	h := p.hazards[Censored]
	return h.survives(p.row, arm, p.lost[arm][j*len(h.ends):])
}

// predict fills in the row's chances of events under an arm, and from them its Risk and Reach.
func (p *path) predict(t *Transformed, arm int32, ends []int) {
	p.hazards[Event].stays(p.noEvent, p.row, arm)
	p.hazards[Competing].stays(p.noCompeting, p.row, arm)
	at, risk, free, j := p.row*p.Arms+int(arm), 0.0, 1.0, 0
	for time, end := range ends {
		for ; j < end; j++ {
			risk, free = risk+free*(1-p.noEvent[j]), free*p.noEvent[j]*p.noCompeting[j]
		}
		t.Risk[time][at] = float32(risk)
	}
	t.Reach[at] = p.Horizon
	if p.following(arm, len(p.grid)-1) < FewFollowed {
		first := sort.Search(len(p.grid), func(j int) bool { return p.following(arm, j) < 2*FewFollowed })
		t.Reach[at] = p.grid[max(first-1, 0)]
	}
}

// transform fills in the row's pseudo-outcomes. The path must hold its own arm's chances.
func (p *path) transform(t *Transformed, timeFree bool, ends []int) {
	arm, censoring := p.Arm[p.row], p.hazards[Censored]
	p.followedToExit = math.NaN()
	if p.Exit[p.row] != Unknown {
		p.followedToExit = censoring.survives(p.row, arm, censoring.before(arm, p.Time[p.row]))
		for j := 0; j < len(p.grid) && p.grid[j] <= p.Time[p.row]; j++ {
			p.followed[j] = p.following(arm, j)
		}
	}
	t.Pseudo[p.row], t.Followed[p.row] = p.pseudo(len(p.grid), timeFree), p.followedToExit
	for time, end := range ends {
		t.PseudoRisk[time][p.row] = float32(p.pseudo(end, false))
	}
}

// pseudo returns Y* for the horizon s_K, where K is end:
//
//	Y* = Q_0 + Σ_{j=1..L} (Q_j − Q_{j−1})/G(s_j) + Δ·(Y − Q_L)/G(U)
//
// L counts the s_j before the horizon that the row was seen to pass, Δ is 1 if Y is known, and Q_j is
// the expected Y of someone who is free of events after s_j:
//
//	risk:       Q_K = 0,    Q_{j−1} = a_j + (1 − a_j)(1 − b_j)·Q_j
//	time free:  Q_K = s_K,  Q_{j−1} = s_j + (1 − a_j)(1 − b_j)·(Q_j − s_j)
func (p *path) pseudo(end int, timeFree bool) float64 {
	horizon, followed := p.grid[end-1], p.followedToExit
	time, exit := Truncate(p.Time[p.row], p.Exit[p.row], horizon)
	if exit == Unknown {
		return math.NaN()
	}
	if time < p.Time[p.row] {
		followed = p.followed[end-1]
	}
	passed, found := slices.BinarySearch(p.grid[:end-1], time)
	if found && exit == Censored {
		passed++
	}
	q, total := 0.0, 0.0
	if timeFree {
		q = horizon
	}
	for j := end; j > 0; j-- { // q is Q_j, and the slices hold step j at j − 1
		free := p.noEvent[j-1] * p.noCompeting[j-1]
		earlier := 1 - p.noEvent[j-1] + free*q
		if timeFree {
			earlier = p.grid[j-1] + free*(q-p.grid[j-1])
		}
		if j <= passed {
			total += (q - earlier) / p.followed[j-1]
		}
		q = earlier
		if j-1 == passed && exit != Censored {
			total += (Value(time, exit, timeFree) - q) / followed
		}
	}
	return q + total
}

// Value returns Y for a truncated time and exit, or NaN if it is not known.
func Value(time float64, exit Exit, timeFree bool) float64 {
	switch {
	case exit == Censored || exit == Unknown:
		return math.NaN()
	case timeFree:
		return time
	case exit == Event:
		return 1
	}
	return 0
}
