package baselines

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/opekit/opekit/internal/model/training"
)

// neighbourCounts are the values of k that are tried.
var neighbourCounts = [...]int{2, 4, 6, 8, 12, 16, 20, 32, 48, 64, 96, 128, 192, 256}

// A neighbour holds the bits of its distance above its row, and so sorts by distance.
type neighbour uint64

func (n neighbour) distance() float32 { return math.Float32frombits(uint32(n >> 32)) }

// Neighbours returns the arms' weighted shares among each row's k nearest rows in other folds, and all that
// tie with the last. The overall shares count as one more neighbour. k has the least held-out loss.
func Neighbours(ctx context.Context, p *training.Problem) ([]float64, error) {
	n, arms := len(p.Arm), p.ArmsSeen()
	if limit := pairwiseLimit(p.Design); n > limit {
		return nil, fmt.Errorf("the knn model compares all pairs of rows, and takes at most %d rows with these covariates; "+
			"there are %d: use the model auto, boosting or forest", limit, n)
	}
	points := points(p.Design)
	var shares [len(neighbourCounts)][]float32
	for c := range shares {
		shares[c] = make([]float32, n*arms)
	}
	err := training.InChunks(ctx, n, 64, func(lo, hi int) {
		var nearest []neighbour
		votes := make([]float32, arms)
		for row := lo; row < hi; row++ {
			nearest = nearestRows(p, nearest[:0], points, row)
			for a, v := range p.ArmWeights {
				votes[a] = float32(v) / float32(p.TotalWeight)
			}
			taken, total := 0, float32(1)
			for c, k := range neighbourCounts {
				for end := withTies(nearest, k); taken < end; taken++ {
					other := int(uint32(nearest[taken]))
					votes[p.Arm[other]] += float32(p.Weights.Of(other))
					total += float32(p.Weights.Of(other))
				}
				for a, v := range votes {
					shares[c][row*arms+a] = v / total
				}
			}
		}
	})
	if err != nil {
		return nil, err
	}

	best, least := 0, math.Inf(1)
	for c := range shares {
		loss := 0.0
		for row, a := range p.Arm {
			loss -= p.Weights.Of(row) * math.Log(float64(shares[c][row*arms+int(a)]))
		}
		if loss < least {
			best, least = c, loss
		}
	}
	values := make([]float64, n*arms)
	for i, v := range shares[best] {
		values[i] = float64(v)
	}
	return values, nil
}

// nearestRows appends the rows of other folds that are nearest to row, in order.
func nearestRows(p *training.Problem, found []neighbour, points [][]float32, row int) []neighbour {
	k := neighbourCounts[len(neighbourCounts)-1]
	trim := func() {
		slices.Sort(found)
		found = found[:withTies(found, k)]
	}
	reach, room := float32(math.MaxFloat32), 2*k
	for other, fold := range p.Folds {
		if fold == p.Folds[row] {
			continue
		}
		if distance := squaredDistance(points[row], points[other]); distance <= reach {
			found = append(found, neighbour(math.Float32bits(distance))<<32|neighbour(other))
			if len(found) == room {
				trim()
				reach, room = found[len(found)-1].distance(), 2*len(found)
			}
		}
	}
	trim()
	return found
}

// withTies counts the first k neighbours and those as near as the last of them.
func withTies(sorted []neighbour, k int) int {
	for k < len(sorted) && sorted[k].distance() == sorted[k-1].distance() {
		k++
	}
	return min(k, len(sorted))
}
