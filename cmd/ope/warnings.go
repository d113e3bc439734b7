package main

import (
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/opekit/opekit/cohort"
	"github.com/opekit/opekit/internal/author/check"
	"github.com/opekit/opekit/internal/render/plaintext"
	"github.com/opekit/opekit/ope"
	"github.com/opekit/opekit/policy"
)

func slips(study ope.Study, policies []*policy.Policy) []ope.Warning {
	return warnings("study_key_unused", policies, func(p *policy.Policy) []string { return check.Slips(study, p, policies) })
}

func strangers(study ope.Study, policies []*policy.Policy, t *cohort.Table) []ope.Warning {
	return warnings("value_absent", policies, func(p *policy.Policy) []string { return check.Strangers(study, p, t) })
}

// warnings makes sentences of check's findings on some policies, each of them once.
func warnings(code string, policies []*policy.Policy, find func(*policy.Policy) []string) []ope.Warning {
	var all []ope.Warning
	for _, p := range policies {
		for _, message := range find(p) {
			if w := (ope.Warning{Code: code, Message: strings.ToUpper(message[:1]) + message[1:] + "."}); !slices.Contains(all, w) {
				all = append(all, w)
			}
		}
	}
	return all
}

func printWarnings(cmd *cobra.Command, warnings []ope.Warning) {
	cmd.PrintErr(plaintext.Warnings(warnings, wantsColour(os.Stderr)))
}
