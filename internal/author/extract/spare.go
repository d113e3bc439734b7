package extract

import (
	"compress/gzip"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/opekit/opekit/internal/author/extract/recipe"
	"github.com/opekit/opekit/internal/names"
	"github.com/opekit/opekit/internal/safe"
)

// spare refuses files that would overwrite the source, or become part of one of its tables.
func (f Files) spare(from string, r *recipe.Recipe) error {
	for _, path := range []string{f.Cohort, f.Attrition, f.Study} {
		taken := safe.SameFile(path, from) || safe.SameFile(path, from+"-wal") || safe.SameFile(path, from+"-journal")
		if isFolder(from) {
			taken = inTable(path, from, r.Tables()) || path != f.Study && isWithin(path, from) && holdsOtherTable(path)
		}
		if taken {
			return fmt.Errorf("%s would change a table of the source, which is never written over: choose another name with --out", path)
		}
	}
	return nil
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// inTable reports whether path is, by any link, one of the named tables of a folder or a part of one, or
// whether a file there would be taken for one.
func inTable(path, folder string, tables []string) bool {
	isTable := func(file string) bool {
		stem := names.Fold(file)
		for _, extension := range []string{".gz", ".csv", ".parquet"} {
			stem = strings.TrimSuffix(stem, extension)
		}
		return slices.ContainsFunc(tables, func(table string) bool {
			return names.Fold(table) == stem
		})
	}
	found := safe.SameFile(filepath.Dir(path), folder) && isTable(filepath.Base(path))
	entries, _ := os.ReadDir(folder) // Open reports a folder that cannot be read
	for _, e := range entries {
		entry := filepath.Join(folder, e.Name())
		if !isTable(e.Name()) {
			continue
		}
		found = found || safe.SameFile(path, entry) || isWithin(path, entry)
		_ = fs.WalkDir(os.DirFS(entry), ".", func(part string, _ fs.DirEntry, _ error) error {
			found = found || safe.SameFile(path, filepath.Join(entry, part))
			return nil
		})
	}
	return found
}

// isWithin reports whether path, or the file that it links to, is anywhere under a folder or is linked to
// from it.
func isWithin(path, folder string) bool {
	places := []string{path}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		places = append(places, target)
	}
	for _, place := range places {
		dir, _ := filepath.EvalSymlinks(filepath.Dir(place))
		dir, _ = filepath.Abs(dir)
		for !safe.SameFile(dir, folder) && dir != filepath.Dir(dir) {
			dir = filepath.Dir(dir)
		}
		if safe.SameFile(dir, folder) {
			return true
		}
	}
	entries, _ := os.ReadDir(folder)
	return slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return safe.SameFile(path, filepath.Join(folder, e.Name())) })
}

// holdsOtherTable reports whether path is a table of several columns that no earlier run wrote. Among a
// source's files that is part of the source, even if this recipe does not read it.
func holdsOtherTable(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	f, err := os.Open(path)
	if err != nil {
		return true
	}
	defer f.Close()
	var content io.Reader = io.NewSectionReader(f, 0, 1<<16)
	if unzipped, err := gzip.NewReader(f); err == nil {
		content = unzipped
	}
	cohortHeader := recipe.PatientColumn + "," + recipe.DateColumn + "," + recipe.TreatmentColumn
	head, _ := io.ReadAll(io.LimitReader(content, 1<<16))
	start := string(head)
	return (strings.ContainsAny(start, ",;|\t") || strings.HasPrefix(start, "PAR1")) &&
		!strings.HasPrefix(start, cohortHeader) && !strings.HasPrefix(start, attritionHeader)
}
