package policy

import (
	"crypto/sha256"
	"fmt"

	"github.com/opekit/opekit/dsl"
)

// Digest identifies what the guideline means, so that sites can tell whether they ran the same one. It
// is the SHA-256, in hexadecimal, of the formatted text with the params' values in force, and without
// comments, blank lines, title, source or examples.
func (p *Policy) Digest() string {
	var meaning dsl.File
	for _, s := range p.program.File.Statements {
		switch s := s.(type) {
		case *dsl.Heading, *dsl.Example:
		case *dsl.Param:
			value := *s.Value
			if value.Type == dsl.Number {
				value.Text = "" // 20% and 0.2 are one value
			}
			meaning.Statements = append(meaning.Statements, &dsl.Param{Name: s.Name, Value: &value})
		default:
			meaning.Statements = append(meaning.Statements, s)
		}
	}
	text, _ := dsl.Format(&meaning) // it fails only on a syntax error
	return fmt.Sprintf("%x", sha256.Sum256([]byte(text)))
}
