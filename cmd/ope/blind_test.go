package main

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/opekit/opekit/ope"
)

const blindHeader = "id,site,weight,age,male,treatment,failed,cost,state,status,days"

// firstOutcome is the place in blindHeader from which every column is an outcome.
const firstOutcome = 6

// blindCohort returns rows whose outcomes have blanks, codes, mixed spellings, and a strong tie to the treatment.
func blindCohort(rng *rand.Rand) [][]string {
	pick := func(from ...string) string { return from[rng.IntN(len(from))] }
	rows := make([][]string, 600)
	for i := range rows {
		age, treatment, risk := 40+rng.IntN(40), "A", 0.4
		if rng.Float64() < float64(age)/120 && age < 75 {
			treatment, risk = "B", 0.15
		}
		failed, state, status, days := pick("no", "No", "NO", ""), pick("well", "Well", "guéri", "Unknown", ""), pick("0", "0", "0", "2", ""), 365+rng.IntN(2)*rng.IntN(300)
		if rng.Float64() < risk {
			failed, state, status, days = pick("yes", "Yes"), pick("dead", "Dead", "Deceased"), pick("1", "1", "0"), rng.IntN(365)
		}
		cost := pick(fmt.Sprintf("%.3f", risk*math.Exp(3+rng.NormFloat64()/2)), fmt.Sprint(rng.Float64()), "")
		if i%50 == 0 {
			cost = "9999"
		}
		rows[i] = []string{
			fmt.Sprint("p", i*2/3), strconv.Itoa(rng.IntN(5)), strconv.Itoa(rng.IntN(12)), strconv.Itoa(age), pick("0", "1"), treatment,
			failed, cost, state, status, pick(strconv.Itoa(days), strconv.Itoa(days), strconv.Itoa(days), ""),
		}
	}
	return rows
}

// shuffleOutcomes deals the outcomes out again: all together, or each column on its own.
func shuffleOutcomes(rng *rand.Rand, rows [][]string, together bool) [][]string {
	shuffled, from := make([][]string, len(rows)), rng.Perm(len(rows))
	for i, row := range rows {
		shuffled[i] = slices.Clone(row)
	}
	for j := firstOutcome; j < len(rows[0]); j++ {
		if !together {
			from = rng.Perm(len(rows))
		}
		for i := range rows {
			shuffled[i][j] = rows[from[i]][j]
		}
	}
	return shuffled
}

// allOutputs runs ope on the rows, in Windows-1252, and returns all that it wrote, less the cohort's digest.
func allOutputs(t *testing.T, rows [][]string, study string, args ...string) map[string]string {
	t.Helper()
	table := blindHeader + "\n"
	for _, row := range rows {
		table += strings.ReplaceAll(strings.Join(row, ","), "é", "\xe9") + "\n"
	}
	dir := t.TempDir()
	for name, text := range map[string]string{
		"c.csv": table, "c.yaml": study, "a.pol": "treatments A\notherwise give A\n", "b.pol": "treatments B\notherwise give B\n",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	outputs := map[string]string{}
	for _, format := range blindFormats {
		var stderr strings.Builder
		cmd := exec.CommandContext(t.Context(), "ope", slices.Concat(args, strings.Fields(format))...)
		cmd.Dir, cmd.Stderr, cmd.Env = dir, &stderr, append(os.Environ(), "GORACE=atexit_sleep_ms=0")
		stdout, err := cmd.Output()
		if err != nil {
			t.Fatalf("ope %v %s: %v\n%s", args, format, err, &stderr)
		}
		outputs[format], outputs[format+" 2>"] = string(stdout), stderr.String()
	}
	for _, name := range []string{"rows.csv", "region.pol", "report.html"} {
		text, err := os.ReadFile(filepath.Join(dir, name))
		if err != nil {
			t.Fatal(err)
		}
		outputs[name] = strings.ReplaceAll(string(text), fmt.Sprintf("%x", sha256.Sum256([]byte(table))), "")
	}
	return outputs
}

const asJSON = "--format json"

var blindFormats = []string{asJSON, "--details", "--rows rows.csv --save-region region.pol --report report.html"}

func TestShufflingOutcomesChangesNoByteOfABlindRun(t *testing.T) {
	const (
		common   = "repeats: 1\npropensity: {model: logistic}\noutcome_model: linear\nreport: {min_count: 1}\n"
		plain    = "{column: failed, better: lower}, {column: cost}, {column: state, event: [dead], control: true}"
		censored = "{column: status, time: days, horizon: 300, event: [1], competing: [2]}, " +
			"{name: free, column: status, time: days, horizon: 365, measure: time_free}"
		all = common + "outcomes: [" + plain + ", " + censored + "]\n"
	)
	for at, c := range []struct{ name, study, args string }{
		{"picked", all + "ignore: [id, weight]\n", "evaluate b.pol c.csv --outcome failed"},
		{"ids and weights", all + "id: id\nweight: weight\n", "compare a.pol b.pol c.csv --by male"},
		{"rows left out", all + "id: id\nkeep: {site: {from: 1}}\nduplicates: {except: [failed, cost, state, status, days]}\n", "evaluate b.pol c.csv"},
	} {
		t.Run(c.name, func(t *testing.T) {
			if testing.Short() && at > 0 {
				t.Skip("one study is enough to find a race")
			}
			rng := rand.New(rand.NewPCG(uint64(at), 0))
			rows, blind := blindCohort(rng), strings.Fields(c.args+" --blind")
			want := allOutputs(t, rows, c.study, blind...)
			for _, together := range []bool{true, false} {
				for name, got := range allOutputs(t, shuffleOutcomes(rng, rows, together), c.study, blind...) {
					sameLines(t, name, got, want[name])
				}
			}
			full := allOutputs(t, rows, c.study, strings.Fields(c.args)...)
			for _, name := range []string{"rows.csv", "region.pol"} {
				sameLines(t, name+" of the full run", full[name], want[name])
			}
			var res ope.Result
			if err := json.Unmarshal([]byte(want[asJSON]), &res); err != nil {
				t.Fatal(err)
			}
			if !res.Blind || len(res.Detectable) == 0 || slices.ContainsFunc(res.Detectable, func(d ope.Detectable) bool { return !(d.Difference > 0) }) {
				t.Errorf("blind is %v, and the detectable differences are %v", res.Blind, res.Detectable)
			}
			for _, field := range []string{"values", "contrasts", "bounds", "subgroups", "by_rule", "sensitivity", "risk_curves", "follow_up", "events", "whole_cohort"} {
				if strings.Contains(want[asJSON], strconv.Quote(field)+":") {
					t.Errorf("a blind result has %s", field)
				}
			}
		})
	}
}

func sameLines(t *testing.T, name, got, want string) {
	t.Helper()
	wanted := strings.Split(want+"\x00", "\n")
	for at, line := range strings.Split(got+"\x00", "\n") {
		if line != wanted[at] {
			t.Errorf("%s differs at line %d:\n%s\n%s", name, at+1, line, wanted[at])
			return
		}
	}
}
