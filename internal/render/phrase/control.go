package phrase

import (
	"fmt"
	"slices"

	"github.com/opekit/opekit/ope"
)

// SetControlsApart returns res with only the outcomes that are findings, and its negative controls.
// The controls' values and contrasts can still be looked up in it.
func SetControlsApart(res *ope.Result) (findings *ope.Result, controls []ope.OutcomeSummary) {
	rest, isControl := *res, map[string]bool{}
	rest.Outcomes = nil
	for _, o := range res.Outcomes {
		if o.Control {
			controls, isControl[o.Name] = append(controls, o), true
		} else {
			rest.Outcomes = append(rest.Outcomes, o)
		}
	}
	rest.ByRule = slices.DeleteFunc(slices.Clone(res.ByRule), func(p ope.RulePart) bool { return isControl[p.Outcome] })
	rest.Subgroups = slices.DeleteFunc(slices.Clone(res.Subgroups), func(s ope.Subgroup) bool { return isControl[s.Outcome] })
	rest.Sensitivity = slices.DeleteFunc(slices.Clone(res.Sensitivity), func(s ope.Sensitivity) bool { return isControl[s.Outcome] })
	return &rest, controls
}

// OnlyControls stands in for the finding of a study that has no other outcome.
const OnlyControls = "Every outcome is a negative control, so there is a check and no finding."

// ControlReading says how to read negative controls.
const ControlReading = "Treatment cannot affect a negative control, so a difference in one points to confounding that the covariates miss. " +
	"The check rests on intervals that allow for the number of controls and policies. To pass does not rule confounding out."

// ControlDiffers reports whether a control's simultaneous interval excludes zero, as the warning control_differs requires.
func ControlDiffers(c ope.Contrast) bool {
	return !c.Thin && (c.SimultaneousLow > 0 || c.SimultaneousHigh < 0)
}

// ControlCheck is what a table shows of a negative control's contrast, in place of a verdict.
func ControlCheck(c ope.Contrast) string {
	if c.Thin {
		return "too few"
	} else if ControlDiffers(c) {
		return "differs"
	}
	return "no clear difference"
}

// Control says whether any two policies differ on a negative control.
func Control(res *ope.Result, o ope.OutcomeSummary) string {
	for _, c := range res.Contrasts {
		if c.Outcome == o.Name && c.Estimator == ope.DR && c.Scale == ope.Difference && ControlDiffers(c) {
			return fmt.Sprintf("The negative control, %s, differs between %s and %s: a sign of hidden confounding.", subjectOf(o), Policy(res, c.Policy), Policy(res, c.Baseline))
		}
	}
	return fmt.Sprintf("The negative control, %s, shows no clear difference.", subjectOf(o))
}
