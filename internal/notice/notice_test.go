package notice

import (
	"fmt"
	"testing"
)

func TestWording(t *testing.T) {
	for _, c := range []struct {
		part Part
		want string
	}{
		{Patients(1), "1 patient"},
		{Count{N: 1200, Noun: "row", Only: true}, "only 1,200 rows"},
		{Count{N: 3}, "3"},
		{Share{Part: 1, Whole: 4000}, "<0.1%"},
		{Percent(0.25), "25%"},
		{Number("%.2f", 1.0/3), "0.33"},
		{Private{Place("c.csv:7"), "somewhere"}, "c.csv:7"},
		{Quoted[Column]([]string{"a", `b"`}, 5), `"a" and "b\""`},
		{Quoted[Cell]([]string{"a", "b", "c", "d"}, 2), `"a", "b" and 2 more`},
		{Format("%q is 100%% %s", Name("%s 5%"), Format("[%s]", Name("%d"))), `"%s 5%" is 100% [%d]`},
	} {
		if got := c.part.String(); got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}

func TestWordReachesNestedParts(t *testing.T) {
	text := Format("%s: %s", Format("%q", Name("a")), List{Items: []Part{Patients(2), Private{Cell("x"), ""}}, Limit: 2})
	got := text.Word(func(p Part) string { return fmt.Sprintf("%T", p) })
	if want := `"notice.Name": notice.Count and notice.Private`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestWarningsAndNotes(t *testing.T) {
	if w, n := Warn("a", "x"), Note("b", "y"); w.Note || !n.Note || w.Code+w.String()+n.Code+n.String() != "axby" {
		t.Errorf("got %#v and %#v", w, n)
	}
}
