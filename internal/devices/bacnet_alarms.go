package devices

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/fieldalarm"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	// So many of an object's transitions are looked at to know a repeat.
	recentTransitions = 32
	// A device repeats a notification for no longer than this.
	repeatsWithin = time.Minute
	// lowestUrgent is the last priority that gives a WARNING.
	lowestUrgent = 191
)

var isAwaited = fieldalarm.AcknowledgementEQ(model.AcknowledgementAwaited)

// groupOf returns normal, fault or off-normal. For each, an object remembers only its latest transition.
func groupOf(state gateway.BacnetEventState) gateway.BacnetEventState {
	return min(state, gateway.BacnetOffNormal)
}

func transitionOf(row *ent.FieldAlarm) gateway.BacnetTransition {
	//nolint:gosec // They were stored from these types.
	return gateway.BacnetTransition{Object: row.Object, State: gateway.BacnetEventState(row.State), Stamp: row.Stamp, Process: uint32(row.Process)}
}

// eventObject is an object that reports events, for the length of a transaction.
type eventObject struct {
	*running
	tx *store.Tx
	// recent has its transitions, newest first. So the first gives its state.
	recent []*ent.FieldAlarm
}

func (r *running) openObject(ctx context.Context, tx *store.Tx, name string) (*eventObject, error) {
	recent, err := tx.FieldAlarm.Query().Where(fieldalarm.DeviceID(r.device.ID), fieldalarm.Object(name)).
		Order(ent.Desc(fieldalarm.FieldID)).Limit(recentTransitions).WithAlarm().All(ctx)
	return &eventObject{running: r, tx: tx, recent: recent}, err
}

// find returns the index in recent of a transition, or -1.
func (o *eventObject) find(t gateway.BacnetTransition) int {
	return slices.IndexFunc(o.recent, func(row *ent.FieldAlarm) bool {
		return row.Stamp == t.Stamp && groupOf(transitionOf(row).State) == groupOf(t.State)
	})
}

// isLateRepeat knows a notification that comes again after the next one. Some devices give every
// transition the same stamp, or count from 1 after a restart, so an equal stamp alone is no proof.
func (o *eventObject) isLateRepeat(t gateway.BacnetTransition) bool {
	i := o.find(t)
	if i <= 0 || o.recent[0].Stamp == t.Stamp || o.recent[0].Stamp == "" {
		return false
	}
	a := o.recent[i].Edges.Alarm
	return o.tx.Now.Sub(model.Or(a.ClearedAt, a.RaisedAt)) < repeatsWithin
}

// enter takes the object to a state, unless it is there. That ends the alarm of the state before.
func (o *eventObject) enter(ctx context.Context, e gateway.BacnetEvent) error {
	var latest *ent.FieldAlarm
	if len(o.recent) > 0 {
		latest = o.recent[0]
	}
	toNormal := e.State == gateway.BacnetNormal
	switch {
	case latest == nil && toNormal:
		return nil
	case latest == nil:
	case transitionOf(latest).State == e.State && (latest.Stamp == e.Stamp || (toNormal && !e.AckRequired)):
		return nil
	default:
		if err := o.service.alarms.ClearFromDevice(ctx, o.tx, latest.AlarmID); err != nil {
			return err
		}
		if toNormal {
			return o.add(ctx, e, latest.AlarmID)
		}
	}
	raised, err := o.raise(ctx, e)
	if err != nil {
		return err
	}
	return o.add(ctx, e, raised.ID)
}

func (o *eventObject) raise(ctx context.Context, e gateway.BacnetEvent) (*ent.Alarm, error) {
	p, err := o.tx.Point.Query().Where(point.ID(e.PointID), point.DeviceID(o.device.ID)).Only(ctx)
	if ent.MaskNotFound(err) != nil {
		return nil, err
	}
	report := alarms.DeviceReport{Device: o.device, Object: strings.Replace(e.Object, ":", "-", 1), Point: p, Severity: severityOf(e.Priority)}
	subject := report.Object
	if p != nil {
		subject = p.Name
	}
	report.Message = cmp.Or(strings.TrimSpace(e.Message), fmt.Sprintf("%s of %s %s", subject, o.device.Name, wordsFor(e.State)))
	return o.service.alarms.RaiseFromDevice(ctx, o.tx, report)
}

func (o *eventObject) add(ctx context.Context, e gateway.BacnetEvent, alarmID int64) error {
	if _, err := o.endWait(ctx, groupOf(e.State), model.AcknowledgementNotRequired); err != nil {
		return err
	}
	stage := model.AcknowledgementNotRequired
	if e.AckRequired {
		stage = model.AcknowledgementAwaited
		o.tx.AfterCommit(o.service.mayOwe) // The return to normal of an alarm that has been acknowledged.
	}
	row, err := o.tx.FieldAlarm.Create().SetDeviceID(o.device.ID).SetAlarmID(alarmID).SetObject(e.Object).
		SetState(int64(e.State)).SetStamp(e.Stamp).SetProcess(int64(e.Process)).SetAcknowledgement(stage).Save(ctx)
	o.recent = slices.Insert(o.recent, 0, row)
	return err
}

// endWait returns the transition of a group whose acknowledgement was awaited, or nil.
func (o *eventObject) endWait(ctx context.Context, group gateway.BacnetEventState, stage model.DeviceAcknowledgement) (*ent.FieldAlarm, error) {
	for _, row := range o.recent {
		if row.Acknowledgement == model.AcknowledgementAwaited && groupOf(transitionOf(row).State) == group {
			row.Acknowledgement = stage
			return row, o.tx.FieldAlarm.UpdateOneID(row.ID).SetAcknowledgement(stage).Exec(ctx)
		}
	}
	return nil, nil
}

// acknowledged notes that the device has an acknowledgement for its latest transition of a group.
func (o *eventObject) acknowledged(ctx context.Context, group gateway.BacnetEventState) error {
	row, err := o.endWait(ctx, group, model.AcknowledgementConfirmed)
	if err != nil || row == nil || group == gateway.BacnetNormal {
		return err
	}
	return o.service.alarms.AcknowledgeFromDevice(ctx, o.tx, row.AlarmID)
}

// catchUp brings the object to what its device lists.
func (o *eventObject) catchUp(ctx context.Context, present gateway.BacnetEvent) error {
	awaited := map[gateway.BacnetEventState]bool{}
	for _, t := range present.Unacknowledged {
		group := groupOf(t.State)
		awaited[group] = true
		if cameAndWent := group != gateway.BacnetNormal && group != groupOf(present.State); cameAndWent && o.find(t) < 0 {
			// Its own priority is not told, and that of a return to normal is usually low.
			missed := gateway.BacnetEvent{BacnetTransition: t, PointID: present.PointID, Priority: min(present.Priority, lowestUrgent), AckRequired: true}
			if err := o.enter(ctx, missed); err != nil {
				return err
			}
		}
	}
	present.AckRequired = present.AckRequired || awaited[groupOf(present.State)]
	awaited[groupOf(present.State)] = present.AckRequired
	if err := o.enter(ctx, present); err != nil {
		return err
	}
	for group := range gateway.BacnetOffNormal + 1 {
		if awaited[group] {
			continue
		}
		if err := o.acknowledged(ctx, group); err != nil {
			return err
		}
	}
	return nil
}

// severityOf follows the four bands into which BACnet divides its priorities.
func severityOf(priority int) model.Severity {
	const band = 64
	switch priority / band {
	case 0:
		return model.SeverityLifeSafety
	case 1:
		return model.SeverityCritical
	case 2:
		return model.SeverityWarning
	default:
		return model.SeverityInfo
	}
}

func wordsFor(state gateway.BacnetEventState) string {
	switch state {
	case gateway.BacnetFault:
		return "has a fault"
	case gateway.BacnetHighLimit:
		return "is above its high limit"
	case gateway.BacnetLowLimit:
		return "is below its low limit"
	case gateway.BacnetLifeSafety:
		return "is in a life safety alarm"
	default:
		return "is not normal"
	}
}
