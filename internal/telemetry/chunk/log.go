package chunk

import "encoding/binary"

// Log holds samples in their order of arrival, compactly and with no pointers. Adding to it leaves
// earlier copies as they were, so a copy can be read without a lock.
type Log struct {
	data []byte
	// Each time is written as its difference from at + step, which is 0 for a steady rate.
	at, step int64
}

// Size returns the bytes that the log takes.
func (l Log) Size() int { return len(l.data) }

// Add returns the log with one more sample.
func (l Log) Add(sample Sample) Log {
	step := sample.At - l.at
	return Log{data: AppendValue(binary.AppendVarint(l.data, step-l.step), sample.Value), at: sample.At, step: step}
}

// since returns the samples that were added to an earlier copy, in their order of arrival.
func (l Log) since(earlier Log) []Sample {
	const usualBytes = 4
	samples := make([]Sample, 0, (l.Size()-earlier.Size())/usualBytes)
	for r, at, step := NewReader(l.data[earlier.Size():]), earlier.at, earlier.step; r.More(); {
		step += r.Varint()
		at += step
		samples = append(samples, Sample{At: at, Value: r.Value()})
	}
	return samples
}

// Samples returns the log's samples as Settle does.
func (l Log) Samples() []Sample { return Settle(l.since(Log{})) }

// Without returns a log of only what was added to an earlier copy.
func (l Log) Without(earlier Log) (rest Log) {
	for _, sample := range l.since(earlier) {
		rest = rest.Add(sample)
	}
	return rest
}
