package structure_test

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

var (
	fencedCode  = regexp.MustCompile("(?ms)^```.*?^```")
	inlineCode  = regexp.MustCompile("`[^`\n]*`")
	link        = regexp.MustCompile(`\]\(([^():\s]+)\)`) // with no colon, so no URL
	heading     = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInAnchor = regexp.MustCompile(`[^\pL\pN _-]`)
)

func TestTheManualsLinksResolve(t *testing.T) {
	for _, fault := range linkFaults(t, os.DirFS("../..")) {
		t.Error(fault)
	}
}

func TestEachKindOfBrokenLinkIsFound(t *testing.T) {
	got := linkFaults(t, fstest.MapFS{
		"README.md":     {Data: []byte("# Top\n[a](docs/a.md#peoples-words-γ) [b](docs/b.md) [c](https://example.org/c) `[d](d.md)`")},
		"docs/a.md":     {Data: []byte("## People's `words`: Γ\n[up](../README.md#top) [code](#comment) [other](alone.md#gone)\n```\n# comment\n[e](e.md)\n```")},
		"docs/alone.md": {Data: []byte("[self](#title)\n# Title")},
		"docs/lost.md":  {Data: []byte("[self](lost.md)")},
	})
	want := []string{
		"README.md links to docs/b.md, and there is no such file",
		"docs/a.md links to #comment, and there is no such heading",
		"docs/a.md links to alone.md#gone, and there is no such heading",
		"no other page links to docs/lost.md",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

// linkFaults lists the relative links of README.md and docs/ that lead nowhere, and the pages that none leads to.
func linkFaults(t *testing.T, root fs.FS) []string {
	pages, err := fs.Glob(root, "docs/*.md")
	if err != nil || len(pages) == 0 {
		t.Fatalf("found no pages (%v)", err)
	}
	var found []string
	reached := map[string]bool{}
	for _, page := range append([]string{"README.md"}, pages...) {
		for _, match := range link.FindAllStringSubmatch(inlineCode.ReplaceAllString(prose(t, root, page), ""), -1) {
			file, anchor, _ := strings.Cut(match[1], "#")
			target := page
			if file != "" {
				target = path.Join(path.Dir(page), file)
			}
			reached[target] = reached[target] || target != page
			if _, err := fs.Stat(root, target); err != nil {
				found = append(found, fmt.Sprintf("%s links to %s, and there is no such file", page, match[1]))
			} else if anchor != "" && !slices.Contains(anchors(prose(t, root, target)), anchor) {
				found = append(found, fmt.Sprintf("%s links to %s, and there is no such heading", page, match[1]))
			}
		}
	}
	for _, page := range pages {
		if !reached[page] {
			found = append(found, "no other page links to "+page)
		}
	}
	return found
}

// prose returns a page without its blocks of code, in which # starts a comment.
func prose(t *testing.T, root fs.FS, page string) string {
	text, err := fs.ReadFile(root, page)
	if err != nil {
		t.Fatal(err)
	}
	return fencedCode.ReplaceAllString(string(text), "")
}

// anchors returns the headings as GitHub spells them in links.
func anchors(text string) (all []string) {
	for _, match := range heading.FindAllStringSubmatch(text, -1) {
		all = append(all, strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-"))
	}
	return all
}
