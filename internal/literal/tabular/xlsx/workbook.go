// Package xlsx reads one sheet of an Excel workbook into a raw.Grid, as text at full precision.
// workbook.text decides each cell's text, and sheetRows.collect which rows are kept.
package xlsx

import (
	"archive/zip"
	"bytes"
	"cmp"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/opekit/opekit/internal/literal/tabular/raw"
	"github.com/opekit/opekit/internal/literal/tabular/scalar"
	"github.com/opekit/opekit/internal/names"
)

// workbook is an open .xlsx file.
type workbook struct {
	file     *excelize.File
	name     string
	sheets   []sheet
	shared   []string
	date1904 bool
	formats  map[int]cellFormat // by style
}

type sheet struct {
	name   string
	xml    []byte
	values int // in proportion to its filled cells
	hidden bool
}

// Read reads the sheet that opt names, or else the one that is by far the largest.
func Read(ctx context.Context, name string, data []byte, opt raw.Options) (g *raw.Grid, err error) {
	defer raw.RecoverDamaged(name, &err)
	if err := checkZip(data); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	// With both limits alike, excelize leaves no patients' data in temporary files.
	file, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{UnzipSizeLimit: raw.MaxHeldBytes, UnzipXMLSizeLimit: raw.MaxHeldBytes})
	if err != nil {
		return nil, raw.Damaged(name, err)
	}
	defer file.Close()
	w := &workbook{file: file, name: name, formats: map[int]cellFormat{}}
	if err := w.index(); err != nil {
		return nil, raw.Damaged(name, err)
	}
	g = &raw.Grid{Name: name}
	s, err := w.choose(g, opt.Sheet)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return g, w.readSheet(ctx, g, s, opt)
}

// checkZip refuses, before anything is unpacked, an archive that is too large or is no workbook.
// The sizes can be trusted: archive/zip fails on reading past them.
func checkZip(data []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return fmt.Errorf("it is damaged or cut short (%w); copy it again", err)
	}
	var total int64
	for _, f := range archive.File {
		total += int64(min(f.UncompressedSize64, raw.MaxHeldBytes+1))
	}
	tooLarge := raw.AtMost(raw.MaxHeldBytes, "save it as CSV")
	if err := cmp.Or(raw.CheckInflation(int64(len(data)), total), tooLarge(total)); err != nil {
		return err
	}
	if !slices.ContainsFunc(archive.File, func(f *zip.File) bool { return strings.HasSuffix(f.Name, "workbook.xml") }) {
		return errors.New("it is a zip archive, but not an .xlsx workbook. Unpack it, or save the table as .xlsx or CSV")
	}
	return nil
}

// part returns a file of the package, whose names match without regard to case.
func (w *workbook) part(name string) (data []byte) {
	w.file.Pkg.Range(func(key, value any) bool {
		if s, _ := key.(string); strings.EqualFold(s, name) {
			data, _ = value.([]byte)
		}
		return data == nil
	})
	return data
}

// index finds the sheets, and reads the strings that they share.
func (w *workbook) index() error {
	props, err := w.file.GetWorkbookProps()
	if err != nil {
		return err
	}
	w.date1904 = props.Date1904 != nil && *props.Date1904
	var links struct {
		All []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:",attr"`
			Target string `xml:",attr"`
		} `xml:"Relationship"`
	}
	if err := xml.Unmarshal(w.part("xl/_rels/workbook.xml.rels"), &links); err != nil {
		return err
	}
	targets := map[string]string{}
	for _, link := range links.All {
		target, absolute := strings.CutPrefix(strings.ReplaceAll(link.Target, `\`, "/"), "/")
		if !absolute {
			target = path.Join("xl", target)
		}
		targets[link.ID] = target
		if strings.HasSuffix(link.Type, "/sharedStrings") {
			w.shared, err = sharedStrings(w.part(target))
			if err != nil {
				return err
			}
		}
	}
	for _, s := range w.file.WorkBook.Sheets.Sheet {
		data := w.part(targets[s.ID])
		values := bytes.Count(data, []byte("v>")) + bytes.Count(data, []byte("is>"))
		w.sheets = append(w.sheets, sheet{s.Name, data, values, s.State != "" && s.State != "visible"})
	}
	return nil
}

// choose returns the sheet asked for, or else one that is far larger than the rest, as a table is beside
// its code book. The active tab is ignored: it is only the one last looked at.
func (w *workbook) choose(g *raw.Grid, want string) (sheet, error) {
	const dominance = 5 // times the cells of all the other sheets together
	var list []string
	var largest sheet
	total := 0
	for _, s := range w.sheets {
		if want != "" && names.Fold(s.name) == names.Fold(want) {
			return s, nil
		}
		if want == "" && (s.hidden || s.values == 0) {
			continue
		}
		list, total = append(list, scalar.Quote(s.name)), total+s.values
		if s.values > largest.values {
			largest = s
		}
	}
	sheets := strings.Join(list, ", ")
	switch n, err := strconv.Atoi(want); {
	case err == nil && 1 <= n && n <= len(w.sheets):
		return w.sheets[n-1], nil
	case want != "":
		return sheet{}, fmt.Errorf("`sheet` is %s, but the sheets are %s", scalar.Quote(want), sheets)
	case len(list) == 0:
		return sheet{}, raw.ErrEmpty
	case largest.values < dominance*(total-largest.values):
		return sheet{}, fmt.Errorf("it has several sheets: %s. Set `sheet` in the study file to the one with the patients", sheets)
	case len(list) > 1:
		g.Notef("sheet %s is read, being by far the largest of %s; `sheet` chooses another", scalar.Quote(largest.name), sheets)
	}
	return largest, nil
}
