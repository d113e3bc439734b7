package policy_test

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"testing"

	"github.com/opekit/opekit/policy"
)

func TestDigest(t *testing.T) {
	const text = "treatments A, B\ninput risk: number\nparam limit = 0.2\nwhen risk > limit give A\notherwise give B\n"
	// Stored results hold digests, so the text that is hashed must stay as it is.
	want := fmt.Sprintf("%x", sha256.Sum256([]byte(text)))
	for _, c := range []struct {
		name, text, limit string
		same              bool
	}{
		{"itself", text, "", true},
		{"comments and layout", "# A note\n" + strings.ReplaceAll(text, "\n", "   # why\n\n"), "", true},
		{"title and example", "guideline \"T\"\n" + text + "example \"e\" given risk = 1 expect A\n", "", true},
		{"a param as a percentage", text, "20%", true},
		{"a param set back", strings.Replace(text, "0.2", "0.5", 1), "0.2", true},
		{"another param", text, "0.3", false},
		{"another rule", strings.Replace(text, ">", ">=", 1), "", false},
	} {
		var opt policy.Options
		if c.limit != "" {
			opt.Params = map[string]string{"limit": c.limit}
		}
		p, err := policy.Compile("g.pol", []byte(c.text), opt)
		if err != nil {
			t.Fatal(err)
		}
		if same := p.Digest() == want; same != c.same {
			t.Errorf("%s: same digest is %t", c.name, same)
		}
	}
}
