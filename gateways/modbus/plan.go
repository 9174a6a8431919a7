package modbus

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/internal/wire"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

// span is the addresses of one table from start up to, but not including, end.
type span struct {
	table      model.ModbusTable
	start, end int
}

func (s span) size() int { return s.end - s.start }

func (s span) join(other span) span {
	return span{table: s.table, start: min(s.start, other.start), end: max(s.end, other.end)}
}

func (s span) String() string {
	if s.size() == 1 {
		return fmt.Sprintf("%s %d", s.table, s.start)
	}
	return fmt.Sprintf("%s %d-%d", s.table, s.start, s.end-1)
}

// block is the points that one request reads, in the order of their spans.
type block struct {
	span   span
	points []*point
}

func newBlock(points ...*point) block {
	b := block{span: points[0].span, points: points}
	for _, p := range points {
		b.span = b.span.join(p.span)
	}
	return b
}

type blockLimits struct {
	maxBlock, maxGap int
}

func (l blockLimits) allow(have, next span) bool {
	most := l.maxBlock
	if wire.HoldsBits(have.table) {
		most *= 16 // As many bytes as maxBlock registers, and 2,000 bits at most.
	}
	return have.table == next.table && next.start-have.end <= l.maxGap && have.join(next).size() <= most
}

// planBlocks merges neighbouring points. A point's span is never cut in two, so that neither a
// value nor its scale factor can change between its parts.
func planBlocks(points []*point, limits blockLimits) []block {
	sorted := slices.SortedStableFunc(slices.Values(points), func(a, b *point) int {
		return cmp.Or(
			cmp.Compare(a.span.table, b.span.table),
			cmp.Compare(a.span.start, b.span.start),
			cmp.Compare(a.span.end, b.span.end),
		)
	})
	var blocks []block
	for _, p := range sorted {
		if last := len(blocks) - 1; last >= 0 && limits.allow(blocks[last].span, p.span) {
			blocks[last] = block{span: blocks[last].span.join(p.span), points: append(blocks[last].points, p)}
		} else {
			blocks = append(blocks, newBlock(p))
		}
	}
	return blocks
}

// split cuts b at its widest gap, the likeliest place for an address that does not exist, and
// among equal gaps nearest the middle. It returns nil if all its points have the same span.
func (b block) split() []block {
	cut, cutGap := 0, -1
	offCentre := func(i int) int { return max(2*i-len(b.points), len(b.points)-2*i) }
	end := b.points[0].span.end
	for i := 1; i < len(b.points); i++ {
		next := b.points[i].span
		gap := max(next.start-end, 0)
		better := gap > cutGap || (gap == cutGap && offCentre(i) < offCentre(cut))
		if better && next != b.points[i-1].span {
			cut, cutGap = i, gap
		}
		end = max(end, next.end)
	}
	if cut == 0 {
		return nil
	}
	return []block{newBlock(b.points[:cut]...), newBlock(b.points[cut:]...)}
}

func (b block) readings(w window) []gateway.Reading {
	readings := make([]gateway.Reading, len(b.points))
	for i, p := range b.points {
		readings[i] = p.reading(w)
	}
	return readings
}

func (b block) faults(refusal wire.Exception) []gateway.Reading {
	fault := fmt.Sprintf("the device refuses to read %s: %v", b.span, refusal)
	readings := make([]gateway.Reading, len(b.points))
	for i, p := range b.points {
		readings[i] = gateway.Reading{PointID: p.id, Fault: fault}
	}
	return readings
}
