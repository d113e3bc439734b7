package drugname

import (
	"strings"
	"testing"
)

var (
	sameTreatments = []string{
		"apixaban|Apixaban 5 mg tablet", "metformin|METFORMIN HCL ER 500MG", "vancomycin|IV vancomycin", "warfarin|Warfarin (Coumadin)",
		"amoxicillin|amoxicillin 250mg/5ml susp", "ceftriaxone|ceftriaxone 1 g", "valproate|sodium valproate", "A|A 10mg", "heparin|heparin_5000_units",
		"x+y+z|z + x + y", "aspirin/clopidogrel|Clopidogrel and aspirin", "TMP-SMX|SMX/TMP", "co-amoxiclav|coamoxiclav", "usual care|usual_care",
		"cipro|ciprofloxacin", "cefalexin|cephalexin", "amoxicillin|amoxicilin", "nitrofurantoin|nitrofurantion", "statin|statins", "metoprolol|metoprolol succ ER", "sertraline|sertralin",
	}
	differentTreatments = []string{
		"prednisone|prednisolone", "citalopram|escitalopram", "omeprazole|esomeprazole", "ofloxacin|levofloxacin", "hydroxyzine|hydralazine",
		"quinine|quinidine", "cefotaxime|cefuroxime", "enalapril|enalaprilat", "sitagliptin|saxagliptin", "dopamine|dobutamine", "FOLFOX|FOLFOXIRI",
		"chemo|chemoradiotherapy", "amoxicillin|amoxicillin-clavulanate", "insulin|insulin glargine", "penicillin G|penicillin V", "aspirin|no aspirin",
		"A|A+B", "A+B|A+C", "arm 1|arm 2", "regimenA|regimenB", "treatment A|treatment B", "apixaban 2.5mg|apixaban 5mg", "heparin IV|heparin SC",
		"metoprolol tartrate|metoprolol succinate", "sodium chloride|potassium chloride", "A 10mg + B 20mg|A 20mg + B 10mg", "A then B|B then A",
		"low A + high B|high A + low B", "typical|atypical", "<5|>5", "1-2|12", "ER+|ER-", "vitamin B|vitamin B12", "oral|IV", "CHOP|R-CHOP",
		"trastuzumab|trastuzumab emtansine", "10 mg|20 mg", "1|10", "peginterferon|interferon", "radio|radioiodine+surgery",
	}
)

func TestLabels(t *testing.T) {
	for want, pairs := range map[bool][]string{true: sameTreatments, false: differentTreatments} {
		for _, pair := range pairs {
			if a, b, _ := strings.Cut(pair, "|"); Parse(a).Resembles(Parse(b)) != want {
				t.Errorf("%q resembles %q: %v", a, b, !want)
			}
		}
	}
}

func FuzzLabel(f *testing.F) {
	for _, pair := range sameTreatments {
		a, b, _ := strings.Cut(pair, "|")
		f.Add(a, b)
	}
	f.Fuzz(func(t *testing.T, a, b string) {
		if x, y := Parse(a), Parse(b); x.Resembles(y) != y.Resembles(x) {
			t.Errorf("%q and %q resemble each other one way only", a, b)
		}
	})
}
