// Package sink is the contract between exports and the databases that they write to.
package sink

import (
	"context"
	"errors"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// Timeout bounds each exchange with a database.
const Timeout = 30 * time.Second

// Sink is one outside database. It is used by one goroutine at a time, and connects when it needs to.
// The texts of its errors are shown to whoever may read the target.
type Sink interface {
	// Write stores a batch so that writing it again changes nothing. After an error, any part may be missing.
	Write(ctx context.Context, batch Batch) (Rejections, error)
	// Test checks that Write could work, and says what has answered.
	Test(ctx context.Context) (string, error)
	Close()
}

// Batch has its records in order: a later one replaces an earlier one with the same identity.
type Batch struct {
	Samples []Sample
	Alarms  []Alarm
	Faults  []Fault
}

// Len returns the number of records.
func (b Batch) Len() int { return len(b.Samples) + len(b.Alarms) + len(b.Faults) }

// Sample is identified by its key and time.
type Sample struct {
	Key string
	// At is in microseconds since 1970.
	At    int64
	Value model.Value
	// MayReplace says that the database may hold another value for this time.
	MayReplace bool
}

// Occurrence is what alarms and faults share. Each is identified by its id, and sent whole at each change.
type Occurrence struct {
	ID             int64      `json:"id"`
	Severity       string     `json:"severity"`
	RaisedAt       time.Time  `json:"raised_at"`
	ClearedAt      *time.Time `json:"cleared_at"`
	AcknowledgedAt *time.Time `json:"acknowledged_at"`
	AcknowledgedBy *string    `json:"acknowledged_by"`
	Note           *string    `json:"note"`
}

// Alarm is an alarm as it stands. Its JSON tags name its columns.
type Alarm struct {
	Occurrence
	PointKey string      `json:"point_key"`
	Kind     string      `json:"kind"`
	Message  string      `json:"message"`
	Value    model.Value `json:"trigger_value"`
	Silenced bool        `json:"silenced"`
	Withheld bool        `json:"withheld"`
}

// Fault is a fault as it stands. Its JSON tags name its columns.
type Fault struct {
	Occurrence
	EquipmentKey string                `json:"equipment_key"`
	RuleName     string                `json:"rule_name"`
	Guidance     string                `json:"guidance"`
	Readings     []*model.FaultReading `json:"readings"`
}

// ExactDigits returns the digits of an integer that a float cannot hold.
func ExactDigits(v model.Value) (digits string, needed bool) {
	if kind := v.Kind(); kind != model.KindInt && kind != model.KindUint {
		return "", false
	}
	return v.String(), true
}

// Latest keeps the last of the records that share an identity.
func Latest[T any, K comparable](records []T, identity func(T) K) []T {
	places, kept := make(map[K]int, len(records)), make([]T, 0, len(records))
	for _, record := range records {
		if place, seen := places[identity(record)]; seen {
			kept[place] = record
		} else {
			places[identity(record)], kept = len(kept), append(kept, record)
		}
	}
	return kept
}

// Busy is a failure after which the database has asked for a pause.
type Busy struct {
	Err   error
	Pause time.Duration
}

func (b *Busy) Error() string { return b.Err.Error() }

// Rejections counts the records that a database will never take.
type Rejections struct {
	Count int
	// Reason is that of the latest.
	Reason string
}

// Add counts more.
func (r *Rejections) Add(more Rejections) {
	if more.Count > 0 {
		r.Count, r.Reason = r.Count+more.Count, more.Reason
	}
}

// Refusal is a failure that lies in the records, so that trying the same again is of no use.
type Refusal struct {
	Reason string
	// Dropped, unless 0, says that just so many were refused, and that all others are stored.
	Dropped int
}

func (r *Refusal) Error() string { return r.Reason }

// Sift writes records, and halves what is refused until only those at fault are left out.
func Sift[T any](records []T, write func([]T) error) (Rejections, error) {
	if len(records) == 0 {
		return Rejections{}, nil
	}
	err := write(records)
	refusal, refused := errors.AsType[*Refusal](err)
	switch {
	case !refused:
		return Rejections{}, err
	case refusal.Dropped > 0 || len(records) == 1:
		return Rejections{Count: min(max(refusal.Dropped, 1), len(records)), Reason: refusal.Reason}, nil
	}
	rejected, err := Sift(records[:len(records)/2], write)
	if err != nil {
		return rejected, err
	}
	more, err := Sift(records[len(records)/2:], write)
	rejected.Add(more)
	return rejected, err
}
