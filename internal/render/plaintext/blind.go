package plaintext

import (
	"strings"

	"github.com/opekit/opekit/internal/render/phrase"
)

// detectable stands in the details of a blind result in place of the estimates.
func (v *view) detectable() {
	v.heading("Least detectable differences")
	head, rows := phrase.DetectableTable(v.Result, v.controls)
	for at := range head {
		head[at] = strings.ToLower(head[at])
	}
	v.table("lllrr"[:len(head)], head, rows)
	v.newParagraph(phrase.DetectableMeans)
}
