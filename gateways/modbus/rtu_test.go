package modbus

import (
	"bytes"
	"math/rand/v2"
	"os"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/internal/wire"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

// unreliableLine is a serial line without real time. Its units answer in order, but may lose,
// spoil, refuse or delay any reply. Each value that they send is the number of its request.
type unreliableLine struct {
	random   *rand.Rand
	trouble  bool
	requests uint16
	delayed  map[uint8][][]byte
	arrived  bytes.Buffer
}

func (l *unreliableLine) Write(data []byte) (int, error) {
	frame, err := wire.ReadRTURequest(bytes.NewReader(data))
	if err != nil {
		return 0, err
	}
	l.requests++
	values := make([]uint16, frame.PDU[4])
	values[0] = l.requests
	frame.PDU = wire.Pack([]byte{wire.ReadHolding}, model.TableHolding, values)
	if l.mishap() {
		frame.PDU = []byte{wire.ReadHolding | wire.ExceptionFlag, byte(wire.IllegalAddress)}
	}
	reply := frame.RTU()
	if l.mishap() {
		reply[len(reply)-1]++
	}
	if !l.mishap() {
		l.delayed[frame.Unit] = append(l.delayed[frame.Unit], reply)
	}
	for unit := range uint8(3) {
		for len(l.delayed[unit]) > 0 && !l.mishap() && !l.mishap() {
			l.arrived.Write(l.delayed[unit][0])
			l.delayed[unit] = l.delayed[unit][1:]
		}
	}
	return len(data), nil
}

func (l *unreliableLine) mishap() bool { return l.trouble && l.random.IntN(6) == 0 }

func (l *unreliableLine) Read(data []byte) (int, error) {
	if l.arrived.Len() == 0 {
		return 0, os.ErrDeadlineExceeded
	}
	return l.arrived.Read(data)
}

func (*unreliableLine) Close() error                { return nil }
func (*unreliableLine) SetDeadline(time.Time) error { return nil }

func TestOnAnUnreliableLineEveryValueAnswersTheRequestJustSent(t *testing.T) {
	for seed := range uint64(200) {
		line := &unreliableLine{random: rand.New(rand.NewPCG(seed, 0)), trouble: true, delayed: map[uint8][][]byte{}}
		clock := clockwork.NewFakeClock()
		c := &connection{clock: clock, ledger: newLedger(clock), unanswered: map[uint8]int{}}
		read := func() error {
			c.client = &rtuClient{stream: line, ledger: c.ledger}
			clear(c.unanswered)
			d := &device{unit: uint8(1 + line.random.IntN(2)), timing: timing{timeout: maxTimeout}}
			w, err := c.read(t.Context(), d, span{model.TableHolding, 0, 1 + line.random.IntN(3)}, true)
			if err == nil {
				require.Equal(t, line.requests, w.values[0], "seed %d", seed)
			}
			return err
		}
		for range 100 {
			_ = read()
		}
		line.trouble = false
		_ = read() // It flushes out what was delayed.
		for range 10 {
			require.NoError(t, read(), "seed %d does not recover", seed)
		}
	}
}

func TestMarkersPreferAProvenReadAndEndInTime(t *testing.T) {
	clock := clockwork.NewFakeClock()
	l := newLedger(clock)
	lost := readRequest(1, span{model.TableCoil, 65535, 65536})
	l.sent(lost, time.Second)

	_, needed := l.markerFor(readRequest(2, span{model.TableCoil, 0, 1}))
	assert.False(t, needed, "another unit")
	marker, _ := l.markerFor(lost)
	assert.Equal(t, readRequest(1, span{model.TableCoil, 65527, 65536}), marker)

	proven := readRequest(1, span{model.TableInput, 7, 9})
	l.answered(proven)
	l.answered(lost)
	l.answered(lost)
	marker, _ = l.markerFor(lost)
	assert.Equal(t, proven, marker)

	clock.Advance(lateLimit + 2*time.Second)
	_, needed = l.markerFor(lost)
	assert.False(t, needed)
}

func FuzzParseReply(f *testing.F) {
	f.Add(uint8(0), uint8(1), []byte{3, 2, 0, 7})
	f.Add(uint8(1), uint8(9), []byte{1, 2, 0xFF, 1})
	f.Add(uint8(2), uint8(1), []byte{6, 0, 0, 0, 0})
	f.Fuzz(func(t *testing.T, kind, count uint8, pdu []byte) {
		if len(pdu) < 2 || count < 1 || count > wire.MaxWriteRegisters {
			t.Skip()
		}
		s := span{[]model.ModbusTable{model.TableHolding, model.TableCoil}[kind&1], 0, int(count)}
		r, wanted := readRequest(1, s), s.size()
		if kind&2 != 0 {
			r, wanted = writeRequest(1, s, make([]uint16, count), false), 0
		}
		if values, err := r.parseReply(pdu); err == nil {
			require.Len(t, values, wanted)
			require.True(t, bytes.HasPrefix(pdu, r.signature()))
		}
	})
}
