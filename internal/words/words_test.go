package words

import "testing"

func TestWords(t *testing.T) {
	for _, c := range [][2]string{
		{Of(1, "row"), "1 row"},
		{Of(1234567, "row"), "1,234,567 rows"},
		{Group("-123456.7891"), "-123,456.7891"},
		{Percent(0), "0%"},
		{Percent(0.0001), "<0.1%"},
		{Percent(0.054), "5.4%"},
		{Percent(0.996), "99.6%"},
		{Percent(0.99999), ">99.9%"},
		{Percent(1), "100%"},
		{List([]string{"a", "b", "c"}, 2), "a, b and c"},
		{Quoted([]string{"a", "b", "c", "d"}, 2), `"a", "b" and 2 more`},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
