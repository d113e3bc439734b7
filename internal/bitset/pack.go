package bitset

import "math/bits"

// A Packer renumbers chosen rows from 0, so that sets over them have no unused bits.
type Packer struct {
	words []packedWord
	rows  int
}

// A packedWord says how to squeeze the chosen bits of one word to its low end: in step i, the
// bits of moves[i] go down by 2^i places.
type packedWord struct {
	index, offset int
	chosen        uint64
	moves         [6]uint64
}

// NewPacker returns the Packer for the rows in chosen.
func NewPacker(chosen Set) *Packer {
	p := &Packer{}
	for i, w := range chosen {
		if w == 0 {
			continue
		}
		word := packedWord{index: i, offset: p.rows, chosen: w}
		for rank := 0; w != 0; rank, w = rank+1, w&(w-1) {
			at := bits.TrailingZeros64(w)
			distance := at - rank
			for step := range word.moves {
				if distance>>step&1 != 0 {
					word.moves[step] |= 1 << at
					at -= 1 << step
				}
			}
			p.rows++
		}
		p.words = append(p.words, word)
	}
	return p
}

// Full returns the packed set of all the chosen rows.
func (p *Packer) Full() Set {
	s := p.empty()
	copy(s, Full(p.rows))
	return s
}

// empty returns a set padded to whole vectors, which CountBoth takes fastest.
func (p *Packer) empty() Set { return make(Set, (p.rows+255)/256*4) }

// Pack returns the chosen rows of s under their new numbers.
func (p *Packer) Pack(s Set) Set {
	out := p.empty()
	for i := range p.words {
		word := &p.words[i]
		x := s[word.index] & word.chosen
		if x == 0 {
			continue
		}
		x = x&^word.moves[0] | x&word.moves[0]>>1
		x = x&^word.moves[1] | x&word.moves[1]>>2
		x = x&^word.moves[2] | x&word.moves[2]>>4
		x = x&^word.moves[3] | x&word.moves[3]>>8
		x = x&^word.moves[4] | x&word.moves[4]>>16
		x = x&^word.moves[5] | x&word.moves[5]>>32
		at, shift := word.offset>>6, word.offset&63
		out[at] |= x << shift
		if spill := x >> 1 >> (63 - shift); spill != 0 {
			out[at+1] |= spill
		}
	}
	return out
}
