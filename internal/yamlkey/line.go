package yamlkey

import (
	"regexp"
	"strconv"
	"strings"
)

// A Value is a piece of YAML on one line, made by [Scalar], [List], [Seq] or [Map].
type Value string

// An Entry is one `name: value` of a [Map].
type Entry struct {
	Name  string
	Value Value
}

// Line returns a line to paste into a file. Each name before the value opens a map, so that
// Line("missing", List("999"), "age") is `missing: {age: [999]}`. The line holds no backtick,
// line break or control character, so a message may put it between backticks.
func Line(key string, value Value, under ...string) string {
	for i := len(under) - 1; i >= 0; i-- {
		value = Map(Entry{under[i], value})
	}
	return key + ": " + string(value)
}

// barePattern matches the words, numbers and dates that need no quotes.
var barePattern = regexp.MustCompile(`^(?:[A-Za-z_][A-Za-z0-9_.]*|-?\d+(?:\.\d+)?(?:e[-+]?\d+)?|\d{4}-\d\d-\d\d)$`)

// Scalar writes any text so that it reads back the same. YAML's double quotes take Go's escapes.
func Scalar(text string) Value {
	if barePattern.MatchString(text) && !strings.EqualFold(text, "null") {
		return Value(text)
	}
	return Value(strings.ReplaceAll(strconv.Quote(text), "`", `\x60`))
}

// List writes texts as [a, b].
func List(texts ...string) Value {
	values := make([]Value, len(texts))
	for i, text := range texts {
		values[i] = Scalar(text)
	}
	return Seq(values...)
}

// Seq writes values of any shape as a list.
func Seq(values ...Value) Value {
	items := make([]string, len(values))
	for i, v := range values {
		items[i] = string(v)
	}
	return Value("[" + strings.Join(items, ", ") + "]")
}

// Map writes entries as {a: 1, b: 2}, in the order given.
func Map(entries ...Entry) Value {
	const longestKey = 1000 // YAML wants a longer one marked with "?"
	items := make([]string, len(entries))
	for i, e := range entries {
		name := string(Scalar(e.Name))
		if len(name) > longestKey {
			name = "? " + name
		}
		items[i] = name + ": " + string(e.Value)
	}
	return Value("{" + strings.Join(items, ", ") + "}")
}

// NameLine returns a column's entry under a study's `names`. The unit may be empty.
func NameLine(column, name, unit string) string {
	value := Scalar(name)
	if unit != "" {
		value = Map(Entry{"name", value}, Entry{"unit", Scalar(unit)})
	}
	line := string(Map(Entry{column, value}))
	if strings.HasPrefix(line, "{? ") { // outside braces, the value of such a key needs a line of its own
		return "<<: " + line
	}
	return line[1 : len(line)-1]
}
