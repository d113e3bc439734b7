package yamlkey

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
	"gopkg.in/yaml.v3"
)

// Read reads the text of the file at path, in any encoding that Notepad saves, into the keys.
// Messages call the whole of it what, such as "the study".
func Read(path, what string, src []byte, keys []Key) error {
	documents, err := Documents(path, what, src)
	if err != nil {
		return err
	}
	var errs []error
	for _, doc := range documents {
		errs = append(errs, doc.Decode(keys, ""))
	}
	return errors.Join(errs...)
}

// Documents is Read for a caller that walks the file itself. It returns the root of each document.
func Documents(path, what string, src []byte) ([]Node, error) {
	src = toUTF8(src)
	decoder := yaml.NewDecoder(bytes.NewReader(src))
	root := Node{file: path, key: what, lines: strings.Split(string(src), "\n")}
	var documents []Node
	for {
		var doc yaml.Node
		if err := decoder.Decode(&doc); errors.Is(err, io.EOF) {
			return documents, nil
		} else if err != nil {
			return nil, fmt.Errorf("%s: %s; %s", path, strings.TrimPrefix(err.Error(), "yaml: "), syntaxCure(src))
		}
		documents = append(documents, root.at(doc.Content[0]))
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
func Set(what string, keys []Key, name, value string) error {
	v := &yaml.Node{Kind: yaml.ScalarNode, Value: value}
	if strings.IndexAny(value, `[{"'`) == 0 {
		var doc yaml.Node
		if err := yaml.Unmarshal([]byte(value), &doc); err != nil {
			return fmt.Errorf("%s cannot be %q: close its brackets and quotes", name, value)
		}
		v = doc.Content[0]
	}
	for _, k := range keys {
		if entry, ok := strings.CutPrefix(name, k.Name+"."); ok {
			name, v = k.Name, pair(entry, v)
		}
	}
	return Node{Node: pair(name, v), key: what}.Decode(keys, "")
}

func pair(name string, value *yaml.Node) *yaml.Node {
	return &yaml.Node{Kind: yaml.MappingNode, Content: []*yaml.Node{{Kind: yaml.ScalarNode, Value: name}, value}}
}
