package yamlkey

import (
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"
)

// Text reads a single value.
func (n Node) Text() (string, error) {
	if n.Kind != yaml.ScalarNode {
		return "", n.Errorf("needs a single value; put it in quotes if it holds brackets or a colon")
	}
	return n.Value, nil
}

// Items takes a lone value for a list of one.
func (n Node) Items() []Node {
	var items []Node
	switch {
	case n.Kind == yaml.SequenceNode:
		for _, item := range n.Content {
			items = append(items, n.at(item))
		}
	case n.IsEmpty():
	case n.file == "" && n.Kind == yaml.ScalarNode && n.Style == 0:
		for part := range strings.SplitSeq(n.Value, ",") {
			items = append(items, n.at(&yaml.Node{Kind: yaml.ScalarNode, Value: strings.TrimSpace(part)}))
		}
	default:
		items = append(items, n)
	}
	return items
}

// List is never nil, so that `covariates: []` differs from no such key.
func (n Node) List() ([]string, error) {
	list := []string{}
	for _, item := range n.Items() {
		if item.Kind != yaml.ScalarNode {
			return nil, item.Errorf("needs a plain list, such as [a, b]; put in quotes any item that holds a colon")
		}
		list = append(list, item.Value)
	}
	return list, nil
}

// A Span is the numbers that a key allows.
type Span struct {
	Low, High         float64
	Words             string
	OpenLow, OpenHigh bool // the end itself is not allowed
}

// Number reads a number or a percentage within s.
func (n Node) Number(s Span) (float64, error) {
	digits, percent := strings.CutSuffix(n.Value, "%")
	if percent {
		digits += "e-2"
	}
	v, err := strconv.ParseFloat(digits, 64)
	if err != nil || !(v >= s.Low && v <= s.High) || s.OpenLow && v == s.Low || s.OpenHigh && v == s.High {
		return 0, n.Errorf("cannot be %q: write a number %s", n.Value, s.Words)
	}
	return v, nil
}

// Numbers reads a list of numbers within s.
func (n Node) Numbers(s Span) ([]float64, error) {
	var numbers []float64
	for _, item := range n.Items() {
		v, err := item.Number(s)
		if err != nil {
			return nil, err
		}
		numbers = append(numbers, v)
	}
	return numbers, nil
}
