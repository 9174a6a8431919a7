// Package chunk codes runs of one point's samples, without loss.
//
// A chunk starts with a byte that names its encoding. In the plain encoding, for a few samples, each
// follows as a varint of its time less that of the sample before (the first: less 0), and its value.
// columnar.go describes the other.
package chunk

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

const (
	encodingPlain    = 1
	encodingColumnar = 2

	// MaxSamples bounds a chunk.
	MaxSamples = 4096
	// With fewer samples, the columns' own bytes would outweigh what they save.
	minColumnarSamples = 8
)

// Sample is a value at a time in microseconds since 1970.
type Sample struct {
	At    int64
	Value model.Value
}

// Encode returns up to MaxSamples samples as a chunk.
func Encode(samples []Sample) []byte {
	if len(samples) >= minColumnarSamples {
		return appendColumnar(append(make([]byte, 0, len(samples)), encodingColumnar), samples)
	}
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
	if encoding := r.Byte(); encoding == encodingColumnar {
		return decodeColumnar(dst, r)
	} else if encoding != encodingPlain {
		return nil, ErrDamaged
	}
	for at := int64(0); r.More(); {
		at += r.Varint()
		dst = append(dst, Sample{At: at, Value: r.Value()})
	}
	return dst, r.Err()
}

// Settle sorts samples by time, in place. Of several at one time it keeps the last.
func Settle(samples []Sample) []Sample {
	settled := 1
	for settled < len(samples) && samples[settled-1].At < samples[settled].At {
		settled++
	}
	if settled >= len(samples) {
		return samples
	}
	slices.SortStableFunc(samples, func(a, b Sample) int { return cmp.Compare(a.At, b.At) })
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
