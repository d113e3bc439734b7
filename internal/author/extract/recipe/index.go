package recipe

import (
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/yamlkey"
)

func (p *parser) readIndex(n yamlkey.Node) {
	f := p.fields(n, "index", "treatments", "episodes", "washout", "prior_observation", "indication")
	p.require(f, "treatments")
	p.readTreatments(f)
	p.Index.Every = p.choice(f, "episodes", "first", "every") == "every"

	const washouts = "a whole number of days free of every treatment, or ever for first users"
	p.Index.Washout = Window{Ever, -1}
	if washout, ok := f.get("washout"); ok && !isEver(washout) {
		days, _ := p.day(washout, "washout", 0, washouts)
		p.Index.Washout.From = -days
	} else if !f.tried("washout") {
		p.errorf(n, "index needs the key washout: %s", washouts)
	}
	if prior, ok := f.get("prior_observation"); ok {
		days, _ := p.day(prior, "prior_observation", 0, "a whole number of days")
		p.Index.PriorObservation = &days
	}
	if indication, ok := f.get("indication"); ok {
		f := p.fields(indication, "the indication", "any", "days")
		p.require(f, "any")
		p.Index.Indication = &Indication{Window: p.window(f, through)}
		if sets, ok := f.get("any"); ok {
			p.Index.Indication.Sets = p.union(sets, "any", nil)
		}
	}
}

func (p *parser) readTreatments(index fields) {
	if n, ok := index.get("treatments"); ok && n.IsMap() && len(n.Content) == 0 {
		p.errorf(n, "treatments lists nothing: write {NAME: SET, …}")
	}
	for _, e := range p.section(index, "treatments") {
		name := strings.TrimSpace(e.Key.Value)
		if strings.Contains(name, "+") {
			p.errorf(e.Key, "the treatment %q has + in its name, which joins the treatments of one day: rename it", name)
		}
		p.Index.Treatments = append(p.Index.Treatments, Treatment{name, p.union(e.Value, "the treatment "+name, nil)})
	}
	slices.SortFunc(p.Index.Treatments, func(a, b Treatment) int {
		return strings.Compare(strings.ToLower(a.Name), strings.ToLower(b.Name))
	})
}
