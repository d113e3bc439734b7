package cohort

import "hash/maphash"

// words is a list of strings in one block of memory, which costs the collector nothing to scan.
type words struct {
	text []byte
	ends []uint32
}

func (w *words) at(i int) []byte {
	if i == 0 {
		return w.text[:w.ends[0]]
	}
	return w.text[w.ends[i-1]:w.ends[i]]
}

// interner numbers strings in the order first seen. It takes a quarter of the memory of a map,
// and allocates nothing for a string that it knows.
type interner struct {
	words
	slots []int32 // open addressing; a word's number plus one
	seed  maphash.Seed
}

func (in *interner) intern(word []byte) int32 {
	if 2*len(in.ends) >= len(in.slots) {
		in.grow()
	}
	i := in.slot(word)
	for ; in.slots[i] != 0; i = (i + 1) & (len(in.slots) - 1) {
		if n := in.slots[i] - 1; string(in.at(int(n))) == string(word) {
			return n
		}
	}
	in.text = append(in.text, word...)
	in.ends = append(in.ends, uint32(len(in.text)))
	in.slots[i] = int32(len(in.ends))
	return in.slots[i] - 1
}

func (in *interner) slot(word []byte) int {
	return int(maphash.Bytes(in.seed, word) & uint64(len(in.slots)-1))
}

func (in *interner) grow() {
	in.slots, in.seed = make([]int32, max(16, 2*len(in.slots))), maphash.MakeSeed()
	for n := range in.ends {
		i := in.slot(in.at(n))
		for in.slots[i] != 0 {
			i = (i + 1) & (len(in.slots) - 1)
		}
		in.slots[i] = int32(n + 1)
	}
}

func (in *interner) reset() {
	in.text, in.ends = in.text[:0], in.ends[:0]
	clear(in.slots)
}
