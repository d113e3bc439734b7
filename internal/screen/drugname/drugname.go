// Package drugname tells whether two recorded names may be one treatment, written differently.
package drugname

import (
	"regexp"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/opekit/opekit/internal/names"
)

// A Label is a treatment's name, taken apart.
type Label struct {
	letters     string // all its words, run together
	ingredients []ingredient
}

// An ingredient is one drug of a combination: "Nitrofurantoin 100mg" has the stem "nitrofurantoin"
// and the qualifiers "100" and "mg".
type ingredient struct {
	stem       string
	qualifiers []string
}

var (
	// A word is a short code such as b12, a number, a run of letters, or a separator. A sign that
	// ends a word, as in ER+, or compares, as in <5, belongs to the name.
	labelWord = regexp.MustCompile(`\([^()]*\)|\b\pL{1,2}\d+\b|\d+(?:[.,]\d+)*|\pL[\pL\pM]*|[+-]+$|[<>≤≥=→]|[+/,;&|_-]`)
	joiner    = regexp.MustCompile(`^([+/,;&|_-]|and|plus|with)$`)
	// sequenced marks a name whose meaning lies in the order of its words.
	sequenced = regexp.MustCompile(`^(no|non|not|without|then|to|before|after|low|high|[<>→])$`)
	// qualifier matches what a pharmacy adds to a drug's name: a dose, form, route, frequency or salt,
	// or a remark in brackets.
	qualifier = regexp.MustCompile(`^(\d.*|\(.*|mg|mcg|ug|µg|μg|gm|ml|iu|units?|meq|mmol|kg|` +
		`tabs?|tablets?|caps?|capsules?|inj|injection|injectable|infusion|soln?|solution|susp|suspension|syrup|liquid|cream|patch|vial|` +
		`oral|po|iv|im|sc|sq|subq|intravenous|subcutaneous|er|xr|xl|sr|cr|mr|dr|ec|ds|extended|delayed|modified|release|coated|` +
		`succ|tart|sod|hyd|chew|odt|la|sa|cd|ir|retard|(film)?tabletten?|kapseln?|comprimidos?|comprim[eé]s?|g[eé]lules?|c[aá]psulas?|` +
		`daily|od|bd|bid|tid|tds|qd|qid|prn|generic|` +
		`mono|macro|macrocrystals?|(mono|di|tri)hydrate|monohyd|hcl|hydrochloride|hydrobromide|sodium|potassium|calcium|sul(f|ph)ate|` +
		`phosphate|acetate|succinate|tartrate|maleate|mes[iy]late|bes[iy]late|fumarate|citrate|hyclate|tromethamine|trometamol|axetil|proxetil|etexilate)$`)
	// drugEnding matches the common endings of generic names, which a clipped name lacks.
	drugEnding = regexp.MustCompile(`(in|ine|ole|ol|pril|tan|ban|ide|one|mab|nib|vir|pam|nem|xime|prim|grel)$`)
	sounds     = strings.NewReplacer("ph", "f", "y", "i")
)

// Parse takes a name apart.
func Parse(name string) Label {
	var l Label
	var next ingredient
	finish := func() {
		last := len(l.ingredients) - 1
		switch {
		case next.stem != "":
			l.ingredients, next = append(l.ingredients, next), ingredient{}
		case last >= 0: // the "5ml" of "250mg/5ml"
			l.ingredients[last].qualifiers, next = append(l.ingredients[last].qualifiers, next.qualifiers...), ingredient{}
		}
	}
	words := labelWord.FindAllString(names.Fold(name), -1)
	for at, word := range words {
		afterNumber := at > 0 && words[at-1][0] >= '0' && words[at-1][0] <= '9'
		switch {
		case joiner.MatchString(word) && at > 0 && at < len(words)-1:
			finish()
			if afterNumber {
				l.letters += "/" // 1-2 is not 12
			}
			continue
		case qualifier.MatchString(word) || word == "g" && afterNumber:
			next.qualifiers = append(next.qualifiers, word)
		default:
			next.stem += word
		}
		l.letters += word
	}
	finish()
	if !slices.ContainsFunc(words, sequenced.MatchString) {
		slices.SortStableFunc(l.ingredients, func(a, b ingredient) int { return strings.Compare(a.stem, b.stem) })
	}
	return l
}

// Qualified reports whether the name says more than the drug, such as a dose or a form.
func (l Label) Qualified() bool {
	return slices.ContainsFunc(l.ingredients, func(in ingredient) bool { return len(in.qualifiers) > 0 })
}

// Resembles reports whether two labels have the same ingredients, and differ at most in that one says
// more of them. Two doses, or two salts, are two treatments.
func (l Label) Resembles(other Label) bool {
	within := func(a, b []string) bool {
		return !slices.ContainsFunc(a, func(word string) bool { return !slices.Contains(b, word) })
	}
	return l.letters != "" && l.letters == other.letters ||
		len(l.ingredients) > 0 && slices.EqualFunc(l.ingredients, other.ingredients, func(a, b ingredient) bool {
			return sameDrug(a.stem, b.stem) && (within(a.qualifiers, b.qualifiers) || within(b.qualifiers, a.qualifiers))
		})
}

// sameDrug reports whether two stems are equal, or one is the other clipped (cipro) or mistyped. A
// slip is one edit, or two letters swapped, inside a long word: drugs with like names, such as
// prednisone and prednisolone, are two edits apart or more.
func sameDrug(a, b string) bool {
	const shortestClip, shortestSlip, longestName = 4, 7, 60
	if a == b {
		return true
	}
	a, b = sounds.Replace(a), sounds.Replace(b)
	if len(a) > len(b) {
		a, b = b, a
	}
	switch {
	case len(a) < shortestClip || len(b) > longestName || a[0] != b[0] || strings.ContainsAny(a+b, "0123456789+-<>"):
		return false
	case strings.HasPrefix(b, a):
		// A whole name with more after it is another drug or a combination: insulin glargine.
		rest := b[len(a):]
		return rest == "" || rest == "s" || drugEnding.MatchString(b) && (len(rest) == 1 || len(a) < shortestSlip && !drugEnding.MatchString(a))
	case len(a) < shortestSlip || len(b) > len(a)+1 || a[len(a)-1] != b[len(b)-1] && !swapped(a, b):
		return false // the last letter tells "regimen A" from "regimen B"
	}
	return swapped(a, b) || levenshtein.ComputeDistance(a, b) == 1 && (drugEnding.MatchString(a) || drugEnding.MatchString(b))
}

// swapped reports whether b is a with two neighbouring letters exchanged, short of the last.
func swapped(a, b string) bool {
	at := 0
	for at < len(a) && a[at] == b[at] {
		at++
	}
	return len(a) == len(b) && at+2 < len(a) && a[at] == b[at+1] && a[at+1] == b[at] && a[at+2:] == b[at+2:]
}
