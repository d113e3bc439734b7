package literal

import (
	"strings"
	"testing"
)

func TestALimitIsReplacedByANumberOnItsSide(t *testing.T) {
	for _, c := range []struct {
		text  string
		mark  byte
		whole bool
		want  string
	}{
		{"90+", '.', true, "90"}, {"90 +", '.', true, "90"}, {">89", '.', false, "90"}, {">= 90", '.', true, "90"}, {"≥85", '.', true, "85"},
		{"90 or older", '.', true, "90"}, {"85 years and over", '.', true, "85"}, {"90+ years", '.', true, "90"}, {"Over 89", '.', true, "90"},
		{">60 mL/min", '.', true, "61"}, {">60.0", '.', false, "60.1"}, {"<15", '.', true, "14"}, {"<1", '.', true, "0"}, {"<5", '.', false, "4.9"},
		{"<0.01", '.', false, "0.009"}, {"<.01", '.', false, "0.009"}, {"<0,01", ',', false, "0.009"}, {"less than 0.35", '.', false, "0.34"},
		{">10,000", '.', true, "10001"}, {">10.000", ',', true, "10001"}, {">1.030", '.', false, "1.031"}, {"<-2.5", '.', false, "-2.6"},
		{">95%", '.', false, `"96%"`}, {"17 or younger", '.', true, "17"},
	} {
		if got := Cure("x", []string{c.text}, c.mark, c.whole); !strings.Contains(got, "`recode: {x: {\""+c.text+"\": "+c.want+"}}`") || strings.Contains(got, "`missing") {
			t.Errorf("%q: want %s in %s", c.text, c.want, got)
		}
	}
	for _, text := range []string{"90", "A+", "1-2", "70 kg", "<", "<NA>", "120/80", "+5", "3+4", "covid 19", ">60 or <5", "5 or 6"} {
		if IsLimit(text) {
			t.Errorf("%q is taken for a limit", text)
		}
	}
}

func TestCureTellsLimitsFromOtherText(t *testing.T) {
	got := Cure("e gfr", []string{">60", "not `done`", "<5"}, '.', true)
	for _, want := range []string{"`recode: {\"e gfr\": {\">60\": 61, \"<5\": 4}}`", "`missing: {\"e gfr\": [\"not \\x60done\\x60\"]}`"} {
		if !strings.Contains(got, want) {
			t.Errorf("%s lacks %s", got, want)
		}
	}
}

func TestCutUnit(t *testing.T) {
	for text, want := range map[string]string{
		"70 kg": "70|kg", "1,5mg/dL": "1,5|mg/dL", "37.2 °C": "37.2|°C", "120/80 mm Hg": "120/80|mm Hg", ">60 mL/min/1.73 m2": ">60|mL/min/1.73 m2", "5 g": "5|g",
		"3a": "|", "1O": "|", "5 or 6": "|", "kg": "|", "..kg": "|", "70": "|",
	} {
		if amount, unit, _ := CutUnit(text); amount+"|"+unit != want {
			t.Errorf("%q is cut into %q and %q, want %s", text, amount, unit, want)
		}
	}
}

func FuzzCure(f *testing.F) {
	for _, seed := range []string{"90+", ">= 1,000.5 mg", "<,01%", "85 years or older"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if got := Cure("x", []string{text}, '.', false); strings.Contains(got, "`recode: ") != IsLimit(text) && !strings.Contains(text, "`recode: ") {
			t.Errorf("%q: %s", text, got)
		}
	})
}
