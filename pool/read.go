package pool

import (
	"bufio"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/opekit/opekit/ope"
)

// A Site is one site's result, under the name that the output gives it.
type Site struct {
	Name   string
	File   string // where it was read from, for errors; may be empty
	Result *ope.Result
}

// place names the site in an error.
func (s Site) place() string {
	if s.File != "" {
		return s.File
	}
	return s.Name
}

const makeResult = "each site makes its file with `ope evaluate` or `ope compare`, and `--format json`"

// Load reads the JSON that `ope evaluate` or `ope compare` printed at each site, in any release, perhaps
// gzipped. A site is named for its file, with as many folders as tell it from the others. The error
// covers every file that cannot be read.
func Load(paths ...string) ([]Site, error) {
	var sites []Site
	var errs []error
	for at, name := range siteNames(paths) {
		res, err := readFile(paths[at])
		if err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", paths[at], err))
		}
		sites = append(sites, Site{name, paths[at], res})
	}
	if errs != nil {
		return nil, errors.Join(errs...)
	}
	return sites, nil
}

func siteNames(paths []string) []string {
	tail := func(path string, depth int) string {
		path = strings.TrimSuffix(filepath.ToSlash(filepath.Clean(path)), ".gz")
		parts := strings.Split(strings.TrimSuffix(path, ".json"), "/")
		return strings.Join(parts[max(0, len(parts)-depth):], "/")
	}
	names := make([]string, len(paths))
	for at, path := range paths {
		depth := 1
		for other, rival := range paths {
			for other != at && depth <= len(path) && tail(path, depth) == tail(rival, depth) {
				depth++
			}
		}
		names[at] = tail(path, depth)
		if depth > len(path) || names[at] == "" { // only the extension tells it apart
			names[at] = filepath.Base(path)
		}
	}
	return names
}

func readFile(path string) (*ope.Result, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, unreadable(err)
	}
	defer f.Close()
	buffered := bufio.NewReader(f)
	var r io.Reader = buffered
	if magic, _ := buffered.Peek(2); string(magic) == "\x1f\x8b" {
		r, err = gzip.NewReader(buffered)
		if err != nil {
			return nil, unreadable(err)
		}
	}
	// Windows PowerShell writes redirected output in UTF-16, with a byte order mark.
	return decode(transform.NewReader(r, unicode.BOMOverride(transform.Nop)))
}

func unreadable(err error) error {
	if inPath, ok := errors.AsType[*fs.PathError](err); ok {
		err = inPath.Err
	}
	return fmt.Errorf("cannot be read (%w): name one JSON file for each site", err)
}

func decode(r io.Reader) (*ope.Result, error) {
	var file struct {
		ope.Result
		Sites json.RawMessage `json:"sites"` // only a pooled result has them
	}
	decoder := json.NewDecoder(r)
	err := decoder.Decode(&file)
	syntax, _ := errors.AsType[*json.SyntaxError](err)
	mistyped, _ := errors.AsType[*json.UnmarshalTypeError](err)
	switch {
	case errors.Is(err, io.EOF):
		return nil, errors.New("is empty, so the run that wrote it may have failed: " + makeResult)
	case errors.Is(err, io.ErrUnexpectedEOF):
		return nil, errors.New("is cut short, and no whole result: get the file from its site again")
	case syntax != nil:
		return nil, fmt.Errorf("is not a result, since it is not JSON (at byte %d): %s", syntax.Offset, makeResult)
	case file.Format > 1:
		return nil, fmt.Errorf("is in format %d, and this ope reads format 1: use a later release", file.Format)
	case mistyped != nil && mistyped.Field != "" && file.Format == 1:
		return nil, fmt.Errorf("is not a result, since %s cannot be a JSON %s: %s", strings.TrimPrefix(mistyped.Field, "Result."), mistyped.Value, makeResult)
	case err != nil && mistyped == nil:
		return nil, unreadable(err)
	case err != nil || file.Format != 1:
		return nil, errors.New("is JSON, but not a result: " + makeResult)
	case file.Sites != nil:
		return nil, errors.New("is already pooled: give the sites' own files, all at once")
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return nil, errors.New("has more after its result, or is damaged: give each site a file that holds its JSON alone")
	}
	return &file.Result, nil
}
