package journal

import (
	"encoding/base64"
	"encoding/binary"
	"math"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// cursorMark is the first byte of a stream's cursor, which sets it apart from those of lists.
const cursorMark = 'j'

// wholeEntry is the index of a cursor that lies behind every event of its entry.
const wholeEntry = math.MaxInt32

// place is what a cursor holds. Clients keep cursors, so its coding is part of the stored format.
type place struct {
	epoch, seq, index int64
	// opening is 0 once the client has had the whole present state. Until then it counts the
	// events of that state, which keeps their cursors apart.
	opening int64
	// stamp is from the time of the entry, or 0 if that is gone. A copy of the database that was put
	// back has the same epoch, and in time the same numbers, but other times.
	stamp int64
}

func stampOf(written time.Time) int64 { return 1 + written.UnixMicro()&(1<<27-1) }

func (p place) cursor() model.Cursor {
	packed := append(make([]byte, 0, 32), cursorMark)
	for _, field := range [...]int64{p.epoch, p.seq, p.index, p.opening, p.stamp} {
		packed = binary.AppendUvarint(packed, uint64(field))
	}
	return model.Cursor(base64.RawURLEncoding.EncodeToString(packed))
}

func parseCursor(cursor model.Cursor) (p place, err error) {
	unreadable := errs.New(errs.Invalid, "after is not the cursor of an event")
	packed, err := base64.RawURLEncoding.DecodeString(string(cursor))
	if err != nil || len(packed) == 0 || packed[0] != cursorMark {
		return place{}, unreadable
	}
	packed = packed[1:]
	for _, field := range [...]*int64{&p.epoch, &p.seq, &p.index, &p.opening, &p.stamp} {
		value, size := binary.Uvarint(packed)
		if size <= 0 || value > math.MaxInt64/2 {
			return place{}, unreadable
		}
		*field, packed = int64(value), packed[size:]
	}
	if len(packed) > 0 || p.index > wholeEntry || (p.seq == 0 && p.index != wholeEntry) {
		return place{}, unreadable
	}
	return p, nil
}

// readFrom returns the entry behind which a reader at p goes on.
func (p place) readFrom() int64 {
	if p.index == wholeEntry {
		return p.seq
	}
	return p.seq - 1
}
