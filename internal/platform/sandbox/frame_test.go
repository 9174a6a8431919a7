package sandbox

import (
	"bytes"
	"io"
	"math/rand/v2"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"
)

func TestFramesArriveWholeOrNotAtAll(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(1, 2))
	some := func() []byte {
		data := make([]byte, random.IntN(50))
		for i := range data {
			data[i] = byte(random.Uint32())
		}
		return data
	}
	for range 300 {
		var wire bytes.Buffer
		sent := make([]frame, 1+random.IntN(5))
		for i := range sent {
			sent[i] = frame{kind: frameJob + byte(random.IntN(5)), head: some(), body: some()}
			require.NoError(t, pipe{out: &wire}.send(sent[i]))
		}
		left, limit := random.IntN(2*wire.Len()), random.IntN(150)
		receiver := newPipe(iotest.OneByteReader(io.LimitReader(&wire, int64(left))), nil, int64(limit))
		for _, want := range sent {
			got, err := receiver.receive()
			size := len(want.head) + len(want.body)
			if left -= framePrefix + size; left < 0 || size > limit {
				require.Error(t, err)
				break
			}
			require.NoError(t, err)
			require.Equal(t, want, got)
		}
	}
}

func FuzzReceive(f *testing.F) {
	f.Add([]byte("\x02\x00\x00\x00\x01\x00\x00\x00\x02f[]"))
	f.Add([]byte("\x03\xff\xff\xff\xff\x00\x00\x00\x01"))
	f.Add([]byte("fatal error: out of memory"))
	f.Fuzz(func(t *testing.T, data []byte) {
		const limit = 64
		var again bytes.Buffer
		p := newPipe(bytes.NewReader(data), &again, limit)
		if got, err := p.receive(); err == nil {
			require.LessOrEqual(t, len(got.head)+len(got.body), limit)
			require.NoError(t, p.send(got))
			require.True(t, bytes.HasPrefix(data, again.Bytes()))
		}
	})
}
