package screen

import (
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/notice"
	"github.com/opekit/opekit/internal/yamlkey"
)

// A line is one line of YAML to paste at the end of a study file: a key, and its items between
// brackets, braces or nothing.
type line struct {
	key, open, shut string
	items           []notice.Part
}

// setting is `key: value`.
func setting(key string, value notice.Part) line { return line{key, "", "", []notice.Part{value}} }

// item is `key: [value]`.
func item(key string, value notice.Part) line { return line{key, "[", "]", []notice.Part{value}} }

// entry is `key: {name: value}`.
func entry(key, name string, value notice.Part) line {
	return line{key, "{", "}", []notice.Part{notice.Format("%s: %s", yamlName(name), value)}}
}

// with adds the new items of another line, which has the same key unless l is empty.
func (l line) with(other line) line {
	other.items = slices.Concat(l.items, slices.DeleteFunc(slices.Clone(other.items), func(p notice.Part) bool {
		return slices.ContainsFunc(l.items, func(had notice.Part) bool { return had.String() == p.String() })
	}))
	return other
}

func (l line) text() notice.Text {
	return notice.Format("`%s: %s%s%s`", notice.Plain(l.key), notice.Plain(l.open), commas(l.items), notice.Plain(l.shut))
}

// sequence is [a, b].
func sequence(items ...notice.Part) notice.Text { return notice.Format("[%s]", commas(items)) }

func commas(items []notice.Part) notice.Text {
	return notice.Format(strings.TrimSuffix(strings.Repeat("%s, ", len(items)), ", "), items...)
}

// yamlName writes the name of a column, treatment or level as YAML.
func yamlName(name string) notice.Name { return notice.Name(yamlkey.Scalar(name)) }

func yamlNames(names []string) []notice.Part {
	var parts []notice.Part
	for _, name := range names {
		parts = append(parts, yamlName(name))
	}
	return parts
}

// yamlCell writes a cell's value as YAML.
func yamlCell(value string) notice.Cell { return notice.Cell(yamlkey.Scalar(value)) }
