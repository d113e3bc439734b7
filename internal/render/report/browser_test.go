package report

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"

	"github.com/opekit/opekit/internal/words"
)

// openBrowser starts a headless Chromium. chromedp turns off its sandbox only for root.
func openBrowser(t *testing.T) context.Context {
	t.Helper()
	path, err := exec.LookPath("chromium")
	if err != nil {
		if os.Getenv("OPE_REQUIRE_SERVICES") == "1" {
			t.Fatal("OPE_REQUIRE_SERVICES is set, but chromium is not on PATH")
		}
		t.Skip("chromium is not on PATH: install it to run the browser test")
	}
	const patience = 3 * time.Minute
	ctx, stop := context.WithTimeout(context.Background(), patience)
	t.Cleanup(stop)
	ctx, stop = chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(path), chromedp.DisableGPU, chromedp.WSURLReadTimeout(patience),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true))...)
	t.Cleanup(stop)
	ctx, stop = chromedp.NewContext(ctx)
	t.Cleanup(stop)
	return ctx
}

// A sight is what a reader would see, with every figure unfolded.
type sight struct {
	Title, Text string
	First       string   // the text of the first page
	Foreign     int      // elements that only users' text could have made
	Clipped     []string // text that runs off the page
	Collisions  []string // labels of a plot that lie on one another
	Smallest    float64  // height of the least text, in pixels
}

const look = `(() => {
	document.querySelectorAll('details').forEach(d => d.open = true);
	const box = e => e.getBoundingClientRect(), width = document.documentElement.clientWidth;
	const leaves = [...document.body.querySelectorAll('*')].filter(e => !e.children.length && e.textContent.trim() && box(e).width);
	const meet = (a, b) => a.left < b.right - 2 && b.left < a.right - 2 && a.top < b.bottom - 4 && b.top < a.bottom - 4;
	return {
		Title: document.title,
		Text: document.body.innerText,
		First: document.querySelector('.first').innerText,
		Foreign: document.querySelectorAll('script, img, marquee').length,
		Clipped: leaves.filter(e => box(e).left < 0 || box(e).right > width).map(e => e.textContent),
		Collisions: [...document.querySelectorAll('svg text, .ends span')].filter(a =>
			[...a.parentNode.children].filter(b => b.matches('text, span')).some(b => a !== b && meet(box(a), box(b)))).map(e => e.textContent),
		Smallest: Math.min(...leaves.map(e => box(e).height)),
	};
})()`

// isLegible checks the loaded report at a width in pixels, and returns what is seen.
func isLegible(ctx context.Context, t *testing.T, width int64) sight {
	t.Helper()
	if err := chromedp.Do(ctx, chromedp.EmulateViewport(width, 800)); err != nil {
		t.Fatal(err)
	}
	seen, err := chromedp.Run(ctx, chromedp.Evaluate[sight](look))
	if err != nil {
		t.Fatal(err)
	}
	if len(seen.Clipped)+len(seen.Collisions) > 0 || seen.Smallest < 11 {
		t.Errorf("at %d pixels: clipped %q, colliding %q, least text %g pixels", width, seen.Clipped, seen.Collisions, seen.Smallest)
	}
	return seen
}

func TestInABrowser(t *testing.T) {
	ctx := openBrowser(t)
	var mu sync.Mutex
	var requests []string
	if err := chromedp.Listen(ctx, func(event any) {
		// This fires even for a request that the page's security policy then blocks.
		if e, ok := event.(*network.EventRequestWillBeSent); ok {
			mu.Lock()
			defer mu.Unlock()
			requests = append(requests, e.Request.URL)
		}
	}); err != nil {
		t.Fatal(err)
	}
	var pages []string
	for _, in := range []Input{must(t, evaluation), must(t, sweep), must(t, followed), must(t, named)} {
		pages = append(pages, visit(ctx, t, render(t, in)))
		for _, width := range []int64{1100, 360} {
			seen := isLegible(ctx, t, width)
			if seen.Foreign > 0 || (len(in.Policies) == 1 || in.Study.Title != "") && seen.Title != cmp.Or(in.Study.Title, markedTitle) {
				t.Errorf("users' text made %d elements, and the title is %q", seen.Foreign, seen.Title)
			}
			for _, want := range firstPageInJSON(t, in) {
				if !strings.Contains(seen.First, want) {
					t.Errorf("at %d pixels, the first page lacks %q:\n%s", width, want, seen.First)
				}
			}
			for _, want := range append(numbersInJSON(t, in), markedTitle, markedColumn, markedLevel, "<i>older</i>", longName) {
				if !strings.Contains(seen.Text, want) {
					t.Errorf("at %d pixels, %q is not shown", width, want)
				}
			}
		}
		printsOn(ctx, t, 4, "#appendix, footer")
		printsOn(ctx, t, 1, "nav, main")
	}
	mu.Lock()
	defer mu.Unlock()
	if !slices.Equal(requests, pages) {
		t.Errorf("the browser asked for %q; want only the reports, %q", requests, pages)
	}
}

// A decoded is the JSON as a script would read it.
type decoded struct {
	Patients struct {
		InRegion int `json:"in_region"`
	}
	Coverage struct {
		Clauses []struct{ Conditions []string }
	}
	Values, Contrasts []struct {
		Policy, Outcome, Baseline, Estimator, Scale string
		Value, Low, High                            float64
	}
}

func decode(t *testing.T, in Input) (res decoded) {
	t.Helper()
	data, err := json.Marshal(in.Result)
	if err == nil {
		err = json.Unmarshal(data, &res)
	}
	if err != nil || len(res.Values) == 0 || len(res.Contrasts) == 0 {
		t.Fatalf("the JSON has no estimates: %v", err)
	}
	return res
}

// firstPageInJSON returns what the first page must show: the study's own words, the region's size, and per
// 1,000, the rate under usual care and a lone guideline's difference from it, with both ends of its interval.
func firstPageInJSON(t *testing.T, in Input) []string {
	t.Helper()
	res := decode(t, in)
	want := []string{words.Count(res.Patients.InRegion) + " patients"}
	if in.Study.Title != "" {
		want = append(want, markedStudy, markedName, markedEvent)
	}
	isRate := func(outcome string) bool { return outcome == "failure" || outcome == "status" }
	for _, v := range res.Values {
		if isRate(v.Outcome) && v.Estimator == "dr" && v.Policy == "usual care" {
			want = append(want, fmt.Sprintf("Usual care\n%.0f\n", 1000*v.Value))
		}
	}
	side := map[bool]string{true: "fewer", false: "more"}
	for _, c := range res.Contrasts {
		if !isRate(c.Outcome) || c.Estimator != "dr" || c.Scale != "difference" || len(in.Policies) > 1 {
			continue
		}
		low, high := math.Abs(1000*c.Low), math.Abs(1000*c.High)
		interval := fmt.Sprintf("%.0f fewer to %.0f more", low, high)
		if c.Low*c.High > 0 {
			interval = fmt.Sprintf("%.0f to %.0f %s", min(low, high), max(low, high), side[c.Value < 0])
		}
		want = append(want, fmt.Sprintf("%.0f %s (%s)", math.Abs(1000*c.Value), side[c.Value < 0], interval))
	}
	return want
}

// numbersInJSON writes the JSON's numbers without the report's help.
func numbersInJSON(t *testing.T, in Input) []string {
	t.Helper()
	res := decode(t, in)
	numbers := []string{words.Count(res.Patients.InRegion) + " in the region"}
	for _, condition := range res.Coverage.Clauses[0].Conditions {
		column, _, _ := strings.Cut(strings.TrimPrefix(condition, "not "), " ") // the rest is reworded
		numbers = append(numbers, column)
	}
	whole := func(format string, v float64) string { return words.Group(fmt.Sprintf(format, v)) }
	for _, v := range res.Values {
		if v.Outcome == "fall" || v.Policy == "usual care" && v.Estimator != "dr" {
			continue // a negative control shows only its difference, and usual care only dr
		}
		if v.Outcome == "failure" || v.Outcome == "status" {
			numbers = append(numbers, fmt.Sprintf("%.1f%% (%.1f%% to %.1f%%)", 100*v.Value, 100*v.Low, 100*v.High))
		} else if v.Estimator == "dr" {
			numbers = append(numbers, whole("%.0f", v.Value)+" ("+whole("%.0f", v.Low)+" to "+whole("%.0f", v.High)+")")
		}
	}
	for _, c := range res.Contrasts {
		if c.Outcome == "cost" && c.Estimator == "dr" && c.Baseline == "usual care" {
			numbers = append(numbers, whole("%+.0f", c.Value)+" ("+whole("%+.0f", c.Low)+" to "+whole("%+.0f", c.High)+")")
		}
	}
	if len(in.Result.Curves) > 0 {
		numbers = append(numbers, "The risk over time", "Time since treatment (days)", "Negative controls")
	}
	return numbers
}
