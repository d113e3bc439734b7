package ope

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
	"gopkg.in/yaml.v3"

	"github.com/opekit/opekit/internal/names"
)

const maxStudyBytes = 4 << 20

// LoadStudy reads a study file. Its error lists every mistake, each as file:line:col.
func LoadStudy(path string) (Study, error) {
	f, err := os.Open(path)
	if err != nil {
		return Study{}, fmt.Errorf("cannot read the study file: %w", err)
	}
	defer f.Close()
	src, err := io.ReadAll(io.LimitReader(f, maxStudyBytes+1))
	if err != nil {
		return Study{}, fmt.Errorf("cannot read the study file: %w", err)
	}
	if len(src) > maxStudyBytes {
		return Study{}, fmt.Errorf("%s: is over %d MB, so it is hardly a study file; `ope init` writes one", path, maxStudyBytes>>20)
	}
	return parseStudy(path, src)
}

func parseStudy(path string, src []byte) (Study, error) {
	var s Study
	src = toUTF8(src)
	decoder := yaml.NewDecoder(bytes.NewReader(src))
	var errs []error
	for {
		var doc yaml.Node
		if err := decoder.Decode(&doc); errors.Is(err, io.EOF) {
			return s, errors.Join(errs...)
		} else if err != nil {
			return s, fmt.Errorf("%s: %s; %s", path, strings.TrimPrefix(err.Error(), "yaml: "), syntaxCure(src))
		}
		errs = append(errs, node{file: path, key: "the study"}.at(doc.Content[0]).decode(s.keys(), ""))
	}
}

// syntaxCure names a non-breaking space if there is one, since it cannot be seen.
func syntaxCure(src []byte) string {
	if before, _, found := bytes.Cut(src, []byte("\u00a0")); found {
		return fmt.Sprintf("line %d has a non-breaking space, which may need to be a plain one", 1+bytes.Count(before, []byte("\n")))
	}
	return "indent with spaces, and put in quotes any name that holds * : # or a comma"
}

// toUTF8 reads what Notepad saves: a byte-order mark, UTF-16 or Windows-1252.
func toUTF8(src []byte) []byte {
	fallback := unicode.UTF8.NewDecoder()
	if !utf8.Valid(src) {
		fallback = charmap.Windows1252.NewDecoder()
	}
	decoded, _, err := transform.Bytes(unicode.BOMOverride(fallback), src)
	if err != nil {
		return src // the YAML parser names the fault
	}
	return decoded
}

// Set changes one key, such as coverage.beta or inputs.age. A value that starts with a bracket, a
// brace or a quote is YAML; otherwise it is taken as it stands, with commas between a list's items.
func (s *Study) Set(key, value string) error {
	v := &yaml.Node{Kind: yaml.ScalarNode, Value: value}
	if strings.IndexAny(value, `[{"'`) == 0 {
		var doc yaml.Node
		if err := yaml.Unmarshal([]byte(value), &doc); err != nil {
			return fmt.Errorf("%s cannot be %q: close its brackets and quotes", key, value)
		}
		v = doc.Content[0]
	}
	keys := s.keys()
	for _, k := range keys {
		if entry, ok := strings.CutPrefix(key, k.name+"."); ok {
			key, v = k.name, pair(entry, v)
		}
	}
	return node{Node: pair(key, v), key: "the study"}.decode(keys, "")
}

func pair(key string, value *yaml.Node) *yaml.Node {
	return &yaml.Node{Kind: yaml.MappingNode, Content: []*yaml.Node{{Kind: yaml.ScalarNode, Value: key}, value}}
}

// A node is a YAML value that knows how to name its place. Its file is empty under Set.
type node struct {
	*yaml.Node
	file, key string
	again     bool // its key came earlier in the same mapping
}

func (n node) at(child *yaml.Node) node {
	if child.Kind == yaml.AliasNode {
		child = child.Alias
	}
	return node{Node: child, file: n.file, key: n.key}
}

func (n node) place() string {
	if n.file == "" {
		return ""
	}
	return fmt.Sprintf("%s:%d:%d: ", n.file, n.Line, n.Column)
}

func (n node) errorf(format string, args ...any) error {
	return fmt.Errorf("%s%s %s", n.place(), n.key, fmt.Sprintf(format, args...))
}

func (n node) isMap() bool { return n.Kind == yaml.MappingNode }

// isEmpty is true of a key with nothing after it. NULL and ~ are text: they are likely spellings
// of a missing value.
func (n node) isEmpty() bool { return n.Kind == yaml.ScalarNode && n.Value == "" && n.Style == 0 }

// each visits the entries of a mapping, in which no name may come twice.
func (n node) each(visit func(key, value node) error) error {
	return n.entries(func(string) bool { return false }, visit)
}

func (n node) entries(mayRepeat func(name string) bool, visit func(key, value node) error) error {
	if n.isEmpty() {
		return nil
	}
	if !n.isMap() {
		return n.errorf("needs entries of the form `name: value`, with a space after the colon")
	}
	var errs []error
	seen, folded := map[string]bool{}, map[string]bool{}
	for entry := range slices.Chunk(n.Content, 2) {
		key, value := n.at(entry[0]), n.at(entry[1])
		if seen[key.Value] && !mayRepeat(key.Value) {
			errs = append(errs, key.errorf("has %q twice: keep one", key.Value))
		}
		value.again = folded[names.Fold(key.Value)]
		seen[key.Value], folded[names.Fold(key.Value)] = true, true
		errs = append(errs, visit(key, value))
	}
	return errors.Join(errs...)
}

// decode reads a mapping whose keys, after prefix, are among keys or lead to some of them.
func (n node) decode(keys []key, prefix string) error {
	mayRepeat := func(name string) bool {
		name = prefix + names.Fold(name)
		return slices.ContainsFunc(keys, func(k key) bool { return k.name == name && k.repeats || strings.HasPrefix(k.name, name+".") })
	}
	return n.entries(mayRepeat, func(entry, value node) error {
		value.key = prefix + names.Fold(entry.Value)
		for _, k := range keys {
			switch {
			case k.name == value.key && value.isEmpty() && n.file != "":
				return nil
			case k.name == value.key:
				return k.read(value)
			case strings.HasPrefix(k.name, value.key+".") && !value.isMap() && !value.isEmpty():
				return value.errorf("holds keys of its own, such as {%s: …}", strings.TrimPrefix(k.name, value.key+"."))
			case strings.HasPrefix(k.name, value.key+"."):
				return value.decode(keys, value.key+".")
			}
		}
		return fmt.Errorf("%sunknown key %q; %s", entry.place(), prefix+entry.Value, suggestKey(keys, prefix, value.key))
	})
}

func suggestKey(keys []key, prefix, typed string) string {
	var here, all []string
	for _, k := range keys {
		if strings.HasSuffix(k.name, "."+typed) {
			return fmt.Sprintf("did you mean %q?", k.name)
		}
		if rest, ok := strings.CutPrefix(k.name, prefix); ok {
			head, _, _ := strings.Cut(rest, ".")
			here, all = append(here, head), append(all, rest)
		}
	}
	here = slices.Compact(here)
	if near := names.Nearest(strings.TrimPrefix(typed, prefix), slices.Concat(here, all)); near != "" {
		return fmt.Sprintf("did you mean %q?", prefix+near)
	}
	return "the keys here are " + strings.Join(here, ", ")
}

func (n node) text() (string, error) {
	if n.Kind != yaml.ScalarNode {
		return "", n.errorf("needs a single value; put it in quotes if it holds brackets or a colon")
	}
	return n.Value, nil
}

// items takes a lone value for a list of one.
func (n node) items() []node {
	var items []node
	switch {
	case n.Kind == yaml.SequenceNode:
		for _, item := range n.Content {
			items = append(items, n.at(item))
		}
	case n.isEmpty():
	case n.file == "" && n.Kind == yaml.ScalarNode && n.Style == 0:
		for part := range strings.SplitSeq(n.Value, ",") {
			items = append(items, n.at(&yaml.Node{Kind: yaml.ScalarNode, Value: strings.TrimSpace(part)}))
		}
	default:
		items = append(items, n)
	}
	return items
}

// list is never nil, so that `covariates: []` differs from no such key.
func (n node) list() ([]string, error) {
	list := []string{}
	for _, item := range n.items() {
		if item.Kind != yaml.ScalarNode {
			return nil, item.errorf("needs a plain list, such as [a, b]; put in quotes any item that holds a colon")
		}
		list = append(list, item.Value)
	}
	return list, nil
}

// A span is the numbers that a key allows.
type span struct {
	low, high         float64
	words             string
	openLow, openHigh bool
}

func (n node) number(s span) (float64, error) {
	digits, percent := strings.CutSuffix(n.Value, "%")
	if percent {
		digits += "e-2"
	}
	v, err := strconv.ParseFloat(digits, 64)
	if err != nil || !(v >= s.low && v <= s.high) || s.openLow && v == s.low || s.openHigh && v == s.high {
		return 0, n.errorf("cannot be %q: write a number %s", n.Value, s.words)
	}
	return v, nil
}

func (n node) numbers(s span) ([]float64, error) {
	var numbers []float64
	for _, item := range n.items() {
		v, err := item.number(s)
		if err != nil {
			return nil, err
		}
		numbers = append(numbers, v)
	}
	return numbers, nil
}
