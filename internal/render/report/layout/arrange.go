package layout

import (
	"cmp"
	"slices"
	"strconv"
)

// mainPages is how many printed pages may lie between the first and the appendix.
const mainPages = 3

// Arrange keeps the sections between the first page and the appendix to [mainPages] printed pages. While
// they are longer, it moves a figure or a list of warnings to the start of the appendix, and leaves a
// pointer to it: first any that is Spare, and then the tallest.
func (p *Page) Arrange() {
	type place struct{ section, block int }
	var movable []place
	for s, section := range p.Sections {
		for b, block := range section.Blocks {
			if block.Figure != nil || len(block.Warnings) > 0 {
				movable = append(movable, place{s, b})
			}
		}
	}
	claim := func(at place) float64 {
		b := p.Sections[at.section].Blocks[at.block]
		if b.Figure != nil && b.Figure.Spare {
			return b.height() + mainPages*pageHeight
		}
		return b.height()
	}
	slices.SortStableFunc(movable, func(a, b place) int { return cmp.Compare(claim(b), claim(a)) })
	continued := Section{ID: "continued", Title: "Too long for the main pages"}
	for _, at := range movable {
		if printedPages(p.Sections) <= mainPages {
			break
		}
		b, name := &p.Sections[at.section].Blocks[at.block], "The warnings are"
		if b.Figure != nil {
			name = "“" + b.Figure.Title + "” is"
		}
		continued.Blocks, *b = append(continued.Blocks, *b), Block{Text: name + " at the start of the appendix."}
	}
	if len(continued.Blocks) > 0 {
		p.Appendix = slices.Insert(p.Appendix, 0, continued)
	}
}

// printedPages counts the pages that sections take, if a block that neither fits nor splits starts a new page.
func printedPages(sections []Section) int {
	pages, used := 1, 0.0
	for _, s := range sections {
		heading := float64(sectionHead)
		for _, b := range s.Blocks {
			h := heading + b.height()
			heading = 0
			if !b.splits() && used > 0 && used+h > pageHeight {
				pages, used = pages+1, 0
			}
			const lostAtASplit = 70 // to a row that does not fit, and the table's head repeated
			for used += h; used > pageHeight; used -= pageHeight - lostAtASplit {
				pages++
			}
		}
	}
	return pages
}

func (b Block) splits() bool {
	return b.Figure != nil && b.Figure.Long() && len(b.Figure.Tables)+len(b.Figure.Steps) > 0
}

// numberFigures labels the figures in the order of reading.
func (p Page) numberFigures() {
	n := 0
	for _, s := range slices.Concat(p.Sections, p.Appendix) {
		for _, b := range s.Blocks {
			if b.Figure != nil {
				n++
				b.Figure.Label = "Figure " + strconv.Itoa(n)
			}
		}
	}
}
