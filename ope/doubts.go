package ope

import (
	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/screen"
	"github.com/opekit/opekit/internal/yamlkey"
	"github.com/opekit/opekit/ope/internal/bind"
	"github.com/opekit/opekit/policy"
)

// Doubts returns the warnings about the data that an analysis would give, gravest first, and fits no
// model. It passes over any role that the study leaves open or gets wrong. Read t with [Study.ReadOptions].
func Doubts(t *cohort.Table, study Study, policies ...*policy.Policy) []Warning {
	return warnings(screen.Doubts(bind.Loosely(t, study.columns(policies...), policies).Data()))
}

// doubt runs the checks of the data, before any model: what they find may make the later stages fail.
func (log *journal) doubt(b *bind.Binder, analysed []int) {
	log.begin("checking the data")
	d := b.Data()
	d.Analysed = analysed
	log.doubts = append(log.doubts, screen.Doubts(d)...)
}

// failed returns err, having looked for its cause in the data.
func (log *journal) failed(b *bind.Binder, err error) error {
	log.doubt(b, nil)
	return err
}

// readMeant adds to what the study already has, so that a warning's line can be pasted at the end.
func (s *Study) readMeant(n yamlkey.Node) error {
	merged := map[string][]string{}
	for column, codes := range s.Meant {
		merged[column] = codes[:len(codes):len(codes)]
	}
	s.Meant = merged
	return n.Each(func(column, value yamlkey.Node) error {
		codes, err := value.List()
		for _, code := range codes {
			if err := screen.CheckCode(code); err != nil {
				return value.Errorf("%v", err)
			}
		}
		merged[column.Value] = append(merged[column.Value], codes...)
		return err
	})
}
