package programs

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/programs/compiler"
	"github.com/fieldgraph/fieldgraph/internal/programs/script"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

const (
	maxKeyBytes         = 256
	maxNameBytes        = 256
	maxDescriptionBytes = 1024
	maxScriptBytes      = 64 << 10
	maxTriggerPoints    = 100
	maxInterval         = 366 * 24 * time.Hour
	// maxUses bounds the places in which a program names a point.
	maxUses = 2000
)

// checkSettings refuses what can be seen to be wrong without looking at the logic.
func checkSettings(p *ent.Program) error {
	if strings.Contains(p.Key, "/") {
		return errs.New(errs.Invalid, "the key %.60q must not hold a slash", p.Key)
	}
	return cmp.Or(
		model.CheckName("the key", p.Key, maxKeyBytes),
		model.CheckName("the name", p.Name, maxNameBytes),
		model.CheckText("the description", p.Description, maxDescriptionBytes),
		model.CheckText("the script", model.Or(p.Script, ""), maxScriptBytes),
		errs.In(checkTrigger(p.Trigger), "the trigger"),
	)
}

func checkTrigger(t *model.ProgramTrigger) error {
	switch periodic := t.Kind == model.ProgramPeriodic; {
	case model.CheckEnum(t.Kind) != nil:
		return model.CheckEnum(t.Kind)
	case periodic && (t.Interval == nil || t.Interval.Length() < leastGap || t.Interval.Length() > maxInterval):
		return errs.New(errs.Invalid, "it needs an interval from %s to 366d", leastGap)
	case periodic && len(t.PointKeys) > 0:
		return errs.New(errs.Invalid, "a periodic one has no points")
	case !periodic && t.Interval != nil:
		return errs.New(errs.Invalid, "an on-change one has no interval")
	case !periodic && (len(t.PointKeys) == 0 || len(t.PointKeys) > maxTriggerPoints):
		return errs.New(errs.Invalid, "it needs from 1 to %d points", maxTriggerPoints)
	default:
		return nil
	}
}

// use is a place where a program names a point.
type use struct {
	part, key string
	// as is the type of the block that would use the point in this way.
	as model.ProgramBlockType
}

// checkLogic refuses a program that cannot work, and returns the levels that it is known to want.
func (s *Service) checkLogic(ctx context.Context, p *ent.Program) ([]model.ProgramHold, error) {
	if p.Script != nil && len(p.Blocks)+len(p.Wires) > 0 { // They are kept, for when the script is removed.
		if _, err := compiler.Compile(p.Blocks, p.Wires); err != nil {
			return nil, err
		}
	}
	source, err := Source(p)
	if err != nil {
		return nil, err
	}
	uses, err := s.inspect(ctx, p)
	if err != nil {
		return nil, err
	}
	if _, err := s.resolve(ctx, p, uses); err != nil {
		return nil, err
	}
	writes, uses, err := s.try(ctx, p, source)
	if err != nil {
		return nil, err
	}
	for _, part := range partsOf(p) {
		if part.Type == model.BlockPointWrite {
			writes = append(writes, script.Write{Block: part.Key, PointKey: *part.PointKey, Priority: model.Or(part.Priority, compiler.DefaultPriority)})
		}
	}
	points, err := s.resolve(ctx, p, append(uses, usesOf(writes, nil)...))
	var holds []model.ProgramHold
	for _, write := range writes {
		if target := points[write.PointKey]; target != nil && write.Priority != 0 {
			holds = withHold(holds, model.ProgramHold{Block: write.Block, PointID: target.ID, Priority: write.Priority})
		}
	}
	return holds, err
}

// inspect checks the code of a program's scripts, and returns the points that the program names.
func (s *Service) inspect(ctx context.Context, p *ent.Program) (uses []use, err error) {
	for _, key := range p.Trigger.PointKeys {
		uses = append(uses, use{"the trigger", key, model.BlockPointRead})
	}
	for _, part := range partsOf(p) {
		if part.PointKey != nil {
			uses = append(uses, use{compiler.Part(part.Key), *part.PointKey, part.Type})
		}
		if part.Code == nil {
			continue
		}
		mentions, err := script.Inspect(ctx, s.deps.Sandbox, sandboxKey(p), *part.Code, p.Script == nil)
		if err != nil {
			return nil, compiler.InBlock(err, part.Key)
		}
		for _, mention := range mentions {
			as := model.BlockPointRead
			if mention.Function == "write" {
				as = model.BlockPointWrite
			}
			uses = append(uses, use{compiler.Part(part.Key), mention.PointKey, as})
		}
	}
	return uses, nil
}

// try runs a program once without effects. Points with no usable value read as their type's zero,
// so that no block is skipped. An error that other values might not cause is no reason to refuse it.
func (s *Service) try(ctx context.Context, p *ent.Program, source string) ([]script.Write, []use, error) {
	job := s.jobOf(p, source)
	job.Read = func(key string) (model.PointState, bool) {
		definition, state := s.deps.Points.StateByKey(p.RealmID, key)
		switch {
		case script.Usable(state):
			return state, true
		case definition != nil && definition.Type == model.TypeText:
			return model.PointState{Value: model.Text("")}, true
		case definition != nil && definition.Type == model.TypeBoolean:
			return model.PointState{Value: model.Bool(false)}, true
		default:
			return model.PointState{Value: model.Float(0)}, true
		}
	}
	result, err := script.Run(ctx, s.deps.Sandbox, job)
	switch failure, failed := errors.AsType[*script.Failure](err); {
	case failed && failure.Hopeless():
		return nil, nil, errs.New(errs.Invalid, "%v (in a trial run)", failure)
	case failed:
		return nil, nil, nil
	default:
		return result.Writes, usesOf(nil, result.Alarms), err
	}
}

func usesOf(writes []script.Write, alarms []script.Alarm) (uses []use) {
	for _, write := range writes {
		as := model.BlockPointWrite
		if write.Priority == 0 {
			as = model.BlockVirtualPoint
		}
		uses = append(uses, use{compiler.Part(write.Block), write.PointKey, as})
	}
	for _, alarm := range alarms {
		uses = append(uses, use{compiler.Part(alarm.Block), alarm.PointKey, model.BlockAlarmTrigger})
	}
	return uses
}

// resolve is findPoints for a program that is being saved, whose virtual points may not exist yet.
func (s *Service) resolve(ctx context.Context, p *ent.Program, uses []use) (map[string]*ent.Point, error) {
	return s.findPoints(ctx, uses, virtualKeys(p))
}

// findPoints returns the points by key, and refuses one that is missing or does not suit its use.
func (s *Service) findPoints(ctx context.Context, uses []use, toBeCreated []string) (map[string]*ent.Point, error) {
	if len(uses) == 0 {
		return nil, nil
	}
	if len(uses) > maxUses {
		return nil, errs.New(errs.LimitExceeded, "the program names points in %d places, and the limit is %d", len(uses), maxUses)
	}
	keys := make([]string, len(uses))
	for i, u := range uses {
		if err := (telemetry.Settings{Name: "-"}).Check(u.key, ""); err != nil {
			return nil, errs.In(err, "%s", u.part)
		}
		keys[i] = u.key
	}
	found, err := s.deps.Store.Point.Query().Where(point.KeyIn(keys...)).All(ctx)
	if err != nil {
		return nil, err
	}
	points := map[string]*ent.Point{}
	for _, p := range found {
		points[p.Key] = p
	}
	for _, u := range uses {
		if err := u.check(points[u.key], slices.Contains(toBeCreated, u.key)); err != nil {
			return nil, errs.In(err, "%s", u.part)
		}
	}
	return points, nil
}

func (u use) check(p *ent.Point, toBeCreated bool) error {
	switch {
	case p == nil && !toBeCreated:
		return errs.New(errs.Invalid, "there is no point with the key %.100q", u.key)
	case u.as == model.BlockPointWrite && (p == nil || !p.Writable):
		return errs.New(errs.Invalid, "the point %q is not writable", u.key)
	case u.as == model.BlockVirtualPoint && p != nil && (p.DeviceID != nil || p.MqttSourceID != nil):
		return errs.New(errs.Invalid, "the point %q takes its value from a device or a broker, so it cannot be a virtual one", u.key)
	default:
		return nil
	}
}

func sandboxKey(p *ent.Program) string { return strconv.FormatInt(p.RealmID, 10) }
