// Package report renders a result as one HTML file for readers who will never run the tool. The
// page needs no script and no network, holds no patient's row or id, and masks small counts. It
// computes no statistics, and the same input gives the same bytes.
package report

import (
	"cmp"
	"errors"
	"io"
	"slices"

	"github.com/opekit/opekit/internal/render/mask"
	"github.com/opekit/opekit/internal/render/phrase"
	"github.com/opekit/opekit/internal/render/report/layout"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/policy"
)

// Input is a result, with what it came from.
type Input struct {
	Result   *ope.Result
	Study    ope.Study
	Policies []*policy.Policy
	Files    []File // the cohort first
	Version  string
}

// A File is one input of the run.
type File struct{ Role, Name, SHA256 string }

// Write writes the report of in.
func Write(w io.Writer, in Input) error {
	if len(in.Result.Notices()) != len(in.Result.Warnings) {
		return errors.New("report: the warnings of a result that was read from JSON cannot be masked; run the analysis again")
	}
	return compose(in).Write(w)
}

// A composer holds the page so far, and what all its sections share: the result, and its masked counts.
type composer struct {
	*ope.Result // less its negative controls
	controls    []ope.OutcomeSummary
	in          Input
	limit       mask.Limit
	flow        flow
	candidates  []ope.PolicySummary
	declared    []policy.Treatment // by all the guidelines
	page        layout.Page
	next        *layout.Section // started, and still empty
	inAppendix  bool
}

// Each of these adds one part of the page.
type (
	findingSection struct{ *composer } // the first page and the warnings
	regionSection  struct{ *composer } // the rules, and who is left out
	resultsSection struct{ *composer } // the estimates and contrasts
	trustSection   struct{ *composer } // the diagnostics and sensitivity analyses
	recordSection  struct{ *composer } // the guidelines, methods and settings
	profile        struct{ *composer } // the covariates' table, which two sections show
)

func compose(in Input) layout.Page {
	c := &composer{in: in, limit: cmp.Or(mask.Limit(in.Study.MinCount), mask.Default), candidates: phrase.Candidates(in.Result)}
	c.Result, c.controls = phrase.SetControlsApart(in.Result)
	c.declared = slices.Concat(mapTo(in.Policies, (*policy.Policy).Treatments)...)
	c.flow = maskFlow(c.limit, c.Patients)
	c.page = layout.Page{Title: phrase.Title(c.Result)}
	c.footer(in.Version)
	switch {
	case c.Suggestion != nil && !phrase.SuggestionTested(c.Result):
		c.untestedSuggestion()
	case len(c.candidates) > 0:
		c.study()
	default:
		c.description()
	}
	return c.page
}

// study lays out the report of one or more guidelines: a first page for a committee, a few pages for
// its statistician, and an appendix.
func (c *composer) study() {
	region, results, trust, target := regionSection{c}, resultsSection{c}, trustSection{c}, targetSection{c}
	findingSection{c}.firstPage()
	findingSection{c}.warnings()
	c.section("trial", "The trial that is emulated")
	target.protocol()
	c.section("patients", "The patients")
	findingSection{c}.weighting()
	region.attritionDiagram()
	region.flowDiagram()
	target.baseline()
	regionStated := !c.page.Front.Abridged && !c.page.Front.RegionAbridged
	if !regionStated {
		region.rules()
	}
	c.section("estimates", "The estimates")
	results.detectable()
	target.events()
	results.estimates()
	target.strengths()

	findingSection{c}.startAppendix()
	suggestionSection{c}.suggestion()
	c.section("region", "The region")
	if regionStated {
		region.rules()
	}
	region.details()
	target.fullBaseline()
	results.results()
	trust.trust()
	recordSection{c}.record()
	c.page.Arrange()
}

// untestedSuggestion lays out the report of a suggestion that has no estimates to show.
func (c *composer) untestedSuggestion() {
	record := recordSection{c}
	findingSection{c}.firstPage()
	suggestionSection{c}.suggestion()
	findingSection{c}.warnings()
	findingSection{c}.startAppendix()
	c.section("record", "For the record")
	record.guidelines()
	record.notes()
	record.files()
	c.page.Arrange()
}

// description lays out the report of a region that has no guideline, and so no finding.
func (c *composer) description() {
	region := regionSection{c}
	findingSection{c}.selection()
	c.section("region", "Whom the rules select")
	region.rules()
	region.attritionDiagram()
	region.flowDiagram()
	region.details()
	trustSection{c}.trust()
	recordSection{c}.record()
}

func (c *composer) estimated() bool { return len(c.Values) > 0 }

// weighed reports whether there are guidelines with weights: estimated, or in a blind run.
func (c *composer) weighed() bool { return c.estimated() || c.Blind }

func (c *composer) several() bool { return len(c.candidates) > 1 }

// manyPolicies reports whether figures with a part for each policy would bury the rest.
func (c *composer) manyPolicies() bool { return len(c.candidates) > 4 }

func (c *composer) byLabel() bool { return c.Coverage != nil && c.Coverage.Labels == "column" }

// section starts a section, which appears once something is added to it.
func (c *composer) section(id, title string) { c.next = &layout.Section{ID: id, Title: title} }

func (c *composer) add(b layout.Block) {
	sections := &c.page.Sections
	if c.inAppendix {
		sections = &c.page.Appendix
	}
	if c.next != nil {
		*sections, c.next = append(*sections, *c.next), nil
	}
	s := &(*sections)[len(*sections)-1]
	s.Blocks = append(s.Blocks, b)
}

func (c *composer) heading(text string) { c.add(layout.Block{Heading: text}) }

func (c *composer) paragraph(text string) { c.add(layout.Block{Text: text}) }

// figure adds f, unless it has nothing to show.
func (c *composer) figure(f layout.Figure) {
	if len(f.Forests)+len(f.Plots)+len(f.Tables)+len(f.Steps)+len(f.Rules) == 0 {
		return
	}
	c.add(layout.Block{Figure: &f})
}

// setting returns the value that a study key had.
func (c *composer) setting(key string) string {
	for _, s := range c.Settings {
		if s.Key == key {
			return s.Value
		}
	}
	return phrase.NotKnown
}
