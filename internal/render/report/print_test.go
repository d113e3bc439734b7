package report

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"

	"github.com/opekit/opekit/internal/render/report/layout"
	"github.com/opekit/opekit/internal/render/summary"
)

// visit serves html, loads it, and returns its address.
func visit(ctx context.Context, t *testing.T, html string) string {
	t.Helper()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, html) }))
	t.Cleanup(server.Close)
	if err := chromedp.Do(ctx, chromedp.Navigate(server.URL)); err != nil {
		t.Fatal(err)
	}
	return server.URL + "/"
}

var pdfPage = regexp.MustCompile(`/Type /Page\b`)

// printsOn checks that the loaded report, once the elements that without selects are removed, takes at
// most so many sheets of A4 and of Letter.
func printsOn(ctx context.Context, t *testing.T, most int, without string) {
	t.Helper()
	if _, err := chromedp.Run(ctx, chromedp.Evaluate[bool](fmt.Sprintf("!document.querySelectorAll(%q).forEach(e => e.remove())", without))); err != nil {
		t.Fatal(err)
	}
	for paper, inches := range map[string][2]float64{"A4": {8.27, 11.69}, "Letter": {8.5, 11}} {
		pdf, err := chromedp.Call(ctx, page.PrintToPDF, page.PrintToPDFParams{PaperWidth: inches[0], PaperHeight: inches[1]})
		if err != nil {
			t.Fatal(err)
		}
		if n := len(pdfPage.FindAll(pdf.Data, -1)); n == 0 || n > most {
			t.Errorf("without %s, it takes %d sheets of %s; want at most %d", without, n, paper, most)
		}
	}
}

// crowdedPage returns a first page whose lists have up to items entries, and its texts up to length words.
func crowdedPage(rng *rand.Rand, items, length int) summary.Page {
	vocabulary := []string{"the", "of", "patients", "kidney", "1,234", "mL/min", "TRIMETHOPRIM", "woman", "recommended", "in", "(95%)", "who", "<b>"}
	if length > 60 {
		vocabulary = append(vocabulary, longName)
	}
	text := func(most int) string {
		return strings.Join(mapTo(make([]int, 1+most/2+rng.IntN(1+most/2)), func(int) string { return vocabulary[rng.IntN(len(vocabulary))] }), " ")
	}
	list := func() []string {
		return mapTo(make([]int, 1+rng.IntN(items)), func(int) string { return text(length / 2) })
	}
	passage := func() summary.Passage {
		return summary.Passage{Sentence: text(length), Lines: list(), After: text(length / 2)}
	}
	p := summary.Page{
		Kind: "Comparison", Title: text(length / 3), Question: text(length), Answer: text(length / 2), Notes: list(), Cautions: list(),
		Changes: passage(), HoldsFor: passage(), LeftOut: passage(), WholeCohort: text(length),
	}
	for range 1 + rng.IntN(items) {
		f := summary.Finding{Name: text(length / 6), Headline: text(length / 2), Sentence: text(length), Unit: "per 1,000"}
		value := summary.Figure{Value: 312, Text: "312"}
		for range 1 + rng.IntN(items) {
			d := summary.Figure{Value: -18, Low: -40, High: 4, Text: "18 fewer", Interval: "40 fewer to 4 more"}
			f.Rows = append(f.Rows, summary.Row{Label: text(length / 6), Value: value, Difference: &d, Against: "usual care"})
		}
		f.Rows = append(f.Rows, summary.Row{Label: "usual care", Value: value})
		p.Findings = append(p.Findings, f)
	}
	for at := range 6 {
		p.Checks = append(p.Checks, summary.Check{Name: "Hidden factors", Status: []summary.Status{summary.Passed, summary.Failed, summary.NotDone}[at%3], Line: text(length)})
	}
	return p
}

func TestAnyFirstPageIsOneSheet(t *testing.T) {
	ctx := openBrowser(t)
	rng := rand.New(rand.NewPCG(1, 2))
	for _, size := range [][2]int{{1, 6}, {1, 20}, {2, 14}, {3, 30}, {30, 12}, {8, 50}, {40, 400}} {
		t.Run(fmt.Sprintf("%d items of %d words", size[0], size[1]), func(t *testing.T) {
			var html strings.Builder
			if err := (layout.Page{Front: layout.NewFront(crowdedPage(rng, size[0], size[1]), []string{"From 1,000 records"})}).Write(&html); err != nil {
				t.Fatal(err)
			}
			visit(ctx, t, html.String())
			isLegible(ctx, t, 360)
			printsOn(ctx, t, 1, "nav, main, footer")
		})
	}
}
