package names

import (
	"strings"
	"testing"
)

func TestNearest(t *testing.T) {
	for _, c := range [][3]string{
		{"agee", "sex age", "age"},
		{"NTI", "CIP NIT", "NIT"},
		{"CIP", "NIT SXT", ""},
		{"idsa", "ats_idsa_pneumonia idsa_uti idsa_uti_kanjilal", "idsa_uti"},
		{"weight", "", ""},
	} {
		if got := Nearest(c[0], strings.Fields(c[1])); got != c[2] {
			t.Errorf("Nearest(%q, %q) = %q, want %q", c[0], c[1], got, c[2])
		}
	}
}

func TestFoldJoinsTheEncodingsOfAnAccent(t *testing.T) {
	if composed, apart := Fold("R\u00e9a"), Fold(" RE\u0301A"); composed != apart {
		t.Errorf("%+q and %+q", composed, apart)
	}
}
