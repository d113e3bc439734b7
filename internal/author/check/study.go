package check

import (
	"cmp"
	"strings"

	"github.com/opekit/opekit/dsl"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/policy"
)

// LateInputs warns of the policies' inputs that read the treatment, an outcome or its time.
func LateInputs(study ope.Study, policies ...*policy.Policy) []notice.Notice {
	late := map[string]bool{"outcome": len(study.Outcomes) == 0}
	late[names.Fold(cmp.Or(study.Treatment, "treatment"))] = true
	for _, o := range study.Outcomes {
		late[names.Fold(o.Column)] = true
		if o.Time != "" {
			late[names.Fold(o.Time)] = true
		}
	}
	var log notice.Log
	for _, p := range policies {
		for _, in := range p.Inputs() {
			if column := (policy.Binding{Inputs: study.Inputs}).Column(in); late[names.Fold(column)] {
				log.Warn("late_input", "The input %s reads column %q, which is the treatment or an outcome; "+
					"a guideline may read only what is known before treatment.", notice.Name(names.Quote(in.Name)), notice.Column(column))
			}
		}
	}
	return log.Distinct()
}

// relay records notices as diagnostics, which have no capital or full stop.
func (f *Findings) relay(severity dsl.Severity, notices ...notice.Notice) {
	for _, n := range notices {
		text := strings.TrimSuffix(n.String(), ".")
		f.say(severity, strings.ToLower(text[:1])+text[1:])
	}
}
