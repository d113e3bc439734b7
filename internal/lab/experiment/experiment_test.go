package experiment

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/opekit/opekit/ope"
)

func TestRepeatKeepsOrderAndNamesAFailingSeed(t *testing.T) {
	got, err := Repeat(t.Context(), 4, func(_ context.Context, seed uint64) (uint64, error) { return seed * seed, nil })
	if err != nil || !slices.Equal(got, []uint64{1, 4, 9, 16}) {
		t.Errorf("got %v, %v", got, err)
	}
	_, err = Repeat(t.Context(), 4, func(_ context.Context, seed uint64) (uint64, error) {
		if seed == 3 {
			return 0, errors.New("broken")
		}
		return 0, nil
	})
	if err == nil || err.Error() != "seed 3: broken" {
		t.Errorf("got %v", err)
	}
}

func TestRepeatGivesNoPartialResults(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Repeat(ctx, 4, func(context.Context, uint64) (int, error) { return 0, nil }); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestFigures(t *testing.T) {
	x, self := []float64{2, 4, 4, 4, 5, 5, 7, 9}, func(v float64) float64 { return v }
	if mean, sd := Mean(x, self), SD(x, self); mean != 5 || math.Abs(sd-math.Sqrt(32.0/7)) > 1e-12 {
		t.Errorf("mean %v, SD %v", mean, sd)
	}
	if got := Fixed(-0.004, 2) + " " + Fixed(-0.006, 2) + " " + Percent(0.9485001); got != "0.00 -0.01 94.9%" {
		t.Errorf("got %s", got)
	}
}

func TestCommand(t *testing.T) {
	folder := t.TempDir()
	if err := os.WriteFile(filepath.Join(folder, "set.csv"), []byte("a,b\n1,2\n3,4\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	experiments := []Experiment{
		{"simulated", func(_ context.Context, s Settings) ([]*Table, error) {
			table := NewTable("Seeds", "Empty")
			table.Add(OutOf(s.Seeds(10), 10), "")
			return []*Table{table}, nil
		}},
		{"public", func(ctx context.Context, _ Settings) ([]*Table, error) {
			_, err := OpenPublic(ctx, "set.csv", ope.Study{}, "a", "c")
			return nil, err
		}},
	}
	for _, c := range []struct {
		data           string
		args           []string
		status         int
		stdout, stderr string
	}{
		{"absent", nil, 0, "## simulated\n\n| Seeds | Empty |\n| --- | --- |\n| 10 of 10 |  |\n", "public was not run"},
		{"absent", []string{"-repeats", "3", "simulated"}, 0, "3 of 10", ""},
		{"absent", []string{"public"}, 1, "", "OPE_DATA"},
		{folder, nil, 1, "10 of 10", `no column "c"`},
		{"absent", []string{"other"}, 2, "", "experiments: simulated, public"},
	} {
		t.Setenv("OPE_DATA", c.data)
		var stdout, stderr strings.Builder
		status := Main("tool", experiments, c.args, &stdout, &stderr)
		if status != c.status || !strings.Contains(stdout.String(), c.stdout) || !strings.Contains(stderr.String(), c.stderr) {
			t.Errorf("%v: status %d\n%s%s", c.args, status, &stdout, &stderr)
		}
	}
}
