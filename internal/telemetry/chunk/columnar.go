package chunk

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// The columnar encoding puts like with like, where an entropy coder does best:
//
//	count, first time, first step    varints
//	times                            integers: each later step less the one before
//	forms                            a column of one byte a sample, from the list below
//	scale, first mantissa            a byte and a varint
//	decimals                         integers: each mantissa less the one before
//	others                           a column of the other numbers, each as its XOR with the one before
//	text indexes                     integers, into
//	the distinct texts               each as its length and bytes
const (
	formNull = iota
	formFalse
	formTrue
	formDecimal
	formFloat
	formInt
	formUint
	formText
)

type columns struct {
	forms, others, texts []byte
	decimals, indexes    []int64

	scale                   int
	firstMantissa, mantissa int64
	lastBits                uint64
	indexOf                 map[string]int64
}

func appendColumnar(dst []byte, samples []Sample) []byte {
	firstStep := samples[1].At - samples[0].At
	dst = binary.AppendVarint(binary.AppendVarint(binary.AppendUvarint(dst, uint64(len(samples))), samples[0].At), firstStep)
	times := make([]int64, len(samples)-2)
	for i := range times {
		times[i] = (samples[i+2].At - samples[i+1].At) - (samples[i+1].At - samples[i].At)
	}
	c := columns{scale: bestScale(samples), forms: make([]byte, len(samples)), decimals: make([]int64, 0, len(samples))}
	for i := range samples {
		c.forms[i] = c.add(samples[i].Value)
	}
	dst = appendColumn(appendIntegers(dst, times), c.forms)
	dst = appendIntegers(binary.AppendVarint(append(dst, byte(c.scale)), c.firstMantissa), c.decimals)
	return append(appendIntegers(appendColumn(dst, c.others), c.indexes), c.texts...)
}

// bestScale weighs the bits that each further decimal costs every sample against those that a
// number costs which is not exact. It looks at a few samples only: any choice is lossless.
func bestScale(samples []Sample) (best int) {
	const looked, decimalBits, inexactBits = 64, 3.4, 56
	var needing [maxScale + 1]int
	for i := 0; i < len(samples); i += max(1, len(samples)/looked) {
		if value := samples[i].Value; value.Kind() == model.KindFloat {
			if scale, _ := leastScale(math.Float64frombits(value.Bits()), maxScale); scale >= 0 {
				needing[scale]++
			}
		}
	}
	exact, bestSaving := 0, 0.0
	for scale, count := range needing {
		exact += count
		if saving := float64(exact) * (inexactBits - decimalBits*float64(scale)); saving > bestSaving {
			best, bestSaving = scale, saving
		}
	}
	return best
}

func (c *columns) add(value model.Value) (form byte) {
	switch value.Kind() {
	case model.KindNull:
		return formNull
	case model.KindBool:
		return formFalse + byte(value.Bits())
	case model.KindText:
		text, _ := value.AsText()
		c.addText(text)
		return formText
	case model.KindInt:
		form = formInt
	case model.KindUint:
		form = formUint
	default:
		form = formFloat
		if mantissa, exact := asDecimal(math.Float64frombits(value.Bits()), c.scale); exact {
			if len(c.decimals) == 0 {
				c.firstMantissa, c.mantissa = mantissa, mantissa
			}
			c.decimals, c.mantissa = append(c.decimals, mantissa-c.mantissa), mantissa
			return formDecimal
		}
	}
	c.others, c.lastBits = appendXOR(c.others, value.Bits()^c.lastBits), value.Bits()
	return form
}

func (c *columns) addText(text string) {
	index, known := c.indexOf[text]
	if !known {
		if c.indexOf == nil {
			c.indexOf = map[string]int64{}
		}
		index = int64(len(c.indexOf))
		c.indexOf[text], c.texts = index, AppendText(c.texts, text)
	}
	c.indexes = append(c.indexes, index)
}

// appendXOR writes a byte with the number of zero bytes at the low end (its high half) and of bytes
// that follow (its low half), and those bytes, lowest first.
func appendXOR(dst []byte, difference uint64) []byte {
	low := bits.TrailingZeros64(difference) / 8 % 8
	difference >>= 8 * low
	length := (bits.Len64(difference) + 7) / 8
	return binary.LittleEndian.AppendUint64(append(dst, byte(low<<4|length)), difference)[:len(dst)+1+length]
}

func (r *Reader) xor() (difference uint64) {
	head := r.Byte()
	for i, b := range r.take(uint64(head & 0x0f)) {
		difference |= uint64(b) << (8 * i)
	}
	return difference << (8 * (head >> 4))
}

func decodeColumnar(dst []Sample, r *Reader) ([]Sample, error) {
	count, at, step := r.Uvarint(), r.Varint(), r.Varint()
	times, forms := r.integers(), r.column()
	scale, mantissa := int(r.Byte()), r.Varint()
	decimals, others, indexes := r.integers(), r.column(), r.integers()
	var texts []string
	for r.More() {
		texts = append(texts, r.Text())
	}
	if count > MaxSamples || scale > maxScale {
		return nil, ErrDamaged
	}
	dst = slices.Grow(dst, int(count))
	var last uint64
	for i, form := range forms.take(count) {
		if i > 1 {
			step += times.next()
		}
		if i > 0 {
			at += step
		}
		var value model.Value
		switch form {
		case formNull:
		case formFalse, formTrue:
			value = model.Bool(form == formTrue)
		case formDecimal:
			mantissa += decimals.next()
			value = model.Float(fromDecimal(mantissa, scale))
		case formFloat, formInt, formUint:
			last ^= others.xor()
			value = numberOf(model.KindFloat+model.ValueKind(form-formFloat), last)
		default:
			index := indexes.next()
			if form != formText || index < 0 || index >= int64(len(texts)) {
				return nil, ErrDamaged
			}
			value = model.Text(texts[index])
		}
		dst = append(dst, Sample{At: at, Value: value})
	}
	for _, part := range []*Reader{r, times.Reader, forms, decimals.Reader, others, indexes.Reader} {
		if part.Err() != nil || part.More() {
			return nil, ErrDamaged
		}
	}
	return dst, nil
}
