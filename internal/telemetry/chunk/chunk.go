// Package chunk codes runs of one point's samples, without loss.
//
// A chunk starts with a byte that names its encoding. In the plain encoding each sample follows as
// a varint of its time less that of the sample before (the first: less 0), and its value.
package chunk

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

const encodingPlain = 1

// Sample is a value at a time in microseconds since 1970.
type Sample struct {
	At    int64
	Value model.Value
}

// Encode returns samples as a chunk.
func Encode(samples []Sample) []byte {
	data := append(make([]byte, 0, 16+12*len(samples)), encodingPlain)
	var previous int64
	for _, sample := range samples {
		data = AppendValue(binary.AppendVarint(data, sample.At-previous), sample.Value)
		previous = sample.At
	}
	return data
}

// Decode appends the samples of a chunk to dst.
func Decode(dst []Sample, data []byte) ([]Sample, error) {
	r := NewReader(data)
	if r.Byte() != encodingPlain {
		return nil, ErrDamaged
	}
	for at := int64(0); r.More(); {
		at += r.Varint()
		dst = append(dst, Sample{At: at, Value: r.Value()})
	}
	return dst, r.Err()
}

// Log holds samples in their order of arrival, compactly and with no pointers. Adding to it leaves
// earlier copies as they were, so a copy can be read without a lock.
type Log []byte

// Add returns the log with one more sample.
func (l Log) Add(sample Sample) Log {
	return AppendValue(binary.LittleEndian.AppendUint64(l, uint64(sample.At)), sample.Value)
}

// Samples returns the log's samples as Settle does.
func (l Log) Samples() []Sample {
	var samples []Sample
	for r := NewReader(l); r.More(); {
		samples = append(samples, Sample{At: int64(r.fixed()), Value: r.Value()})
	}
	return Settle(samples)
}

// Settle sorts samples by time, in place. Of several at one time it keeps the last.
func Settle(samples []Sample) []Sample {
	byTime := func(a, b Sample) int { return cmp.Compare(a.At, b.At) }
	if !slices.IsSortedFunc(samples, byTime) {
		slices.SortStableFunc(samples, byTime)
	}
	kept := samples[:0]
	for i, sample := range samples {
		if i+1 == len(samples) || samples[i+1].At != sample.At {
			kept = append(kept, sample)
		}
	}
	return kept
}

// Search returns the index of the first settled sample at or after a time, and whether it is at it.
func Search(samples []Sample, at int64) (int, bool) {
	return slices.BinarySearchFunc(samples, at, func(s Sample, at int64) int { return cmp.Compare(s.At, at) })
}

// Between returns the settled samples from one time up to, but not including, another.
func Between(samples []Sample, from, to int64) []Sample {
	first, _ := Search(samples, from)
	end, _ := Search(samples, to)
	return samples[first:max(first, end)]
}
