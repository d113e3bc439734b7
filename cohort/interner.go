package cohort

import (
	"hash/maphash"
	"math/bits"
	"slices"
)

// wordList is a list of strings in one block of memory, which costs the collector nothing to scan.
type wordList struct {
	text []byte
	ends []uint32
}

func (w *wordList) at(i int) []byte {
	if i == 0 {
		return w.text[:w.ends[0]]
	}
	return w.text[w.ends[i-1]:w.ends[i]]
}

// interner numbers strings in the order first seen. It takes a fraction of the memory of a map,
// and allocates nothing for a string that it knows.
type interner struct {
	wordList
	slots []int32  // open addressing; a word's number plus one
	keys  []uint64 // for each word
	shift int      // turns a scrambled key into a slot
	seed  maphash.Seed
}

// shortWord is the longest word that is its own key. Most cells are, and need no comparing.
const shortWord = 7

func (in *interner) intern(word []byte) int32 {
	if 2*len(in.ends) >= len(in.slots) {
		in.reserve(len(in.slots))
	}
	key := uint64(len(word))
	if len(word) <= shortWord {
		for _, b := range word {
			key = key<<8 | uint64(b)
		}
	} else {
		key = maphash.Bytes(in.seed, word) | 1<<63
	}
	i := in.slot(key)
	for ; in.slots[i] != 0; i = (i + 1) & (len(in.slots) - 1) {
		if n := in.slots[i] - 1; in.keys[n] == key && (len(word) <= shortWord || string(in.at(int(n))) == string(word)) {
			return n
		}
	}
	in.text, in.keys = append(in.text, word...), append(in.keys, key)
	in.ends = append(in.ends, uint32(len(in.text)))
	in.slots[i] = int32(len(in.ends))
	return in.slots[i] - 1
}

func (in *interner) slot(key uint64) int {
	const golden = 0x9e3779b97f4a7c15 // Fibonacci hashing
	key *= golden
	return int((key ^ key>>32) * golden >> in.shift)
}

// reserve makes room for n words in all.
func (in *interner) reserve(n int) {
	if in.slots == nil {
		in.seed = maphash.MakeSeed()
	}
	size := bits.Len(uint(2*max(n, 4) - 1))
	in.slots, in.shift = make([]int32, 1<<size), 64-size
	in.keys, in.ends = slices.Grow(in.keys, n-len(in.keys)), slices.Grow(in.ends, n-len(in.ends))
	for number, key := range in.keys {
		i := in.slot(key)
		for in.slots[i] != 0 {
			i = (i + 1) & (len(in.slots) - 1)
		}
		in.slots[i] = int32(number + 1)
	}
}

func (in *interner) reset() {
	in.text, in.ends, in.keys = in.text[:0], in.ends[:0], in.keys[:0]
	clear(in.slots)
}
