package programs

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"sync"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/command"
	"github.com/fieldgraph/fieldgraph/ent/program"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/commands"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/programs/compiler"
	"github.com/fieldgraph/fieldgraph/internal/programs/script"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// checkEffects refuses a run of which any write or alarm is impossible, before any is made. It
// returns the last write to each level, in its point's type.
func (s *Service) checkEffects(ctx context.Context, result script.Result) (points map[string]*ent.Point, writes []script.Write, err error) {
	if points, err = s.findPoints(ctx, usesOf(result.Writes, result.Alarms), nil); err != nil {
		return nil, nil, err
	}
	for _, write := range result.Writes {
		target := points[write.PointKey]
		if write.Value = convert(write.Value, target); write.Priority == 0 {
			err = telemetry.CheckValue(target.Key, model.Or(target.ValueType, ""), write.Value)
		} else {
			err = commands.CheckValue(target, write.Value)
		}
		if err != nil {
			return nil, nil, compiler.InBlock(err, write.Block)
		}
		writes = append(slices.DeleteFunc(writes, func(w script.Write) bool {
			return w.PointKey == write.PointKey && w.Priority == write.Priority
		}), write)
	}
	return points, writes, nil
}

// convert turns a boolean into 0 or 1 for a numeric point, and the reverse.
func convert(value model.Value, to *ent.Point) model.Value {
	switch level, ok := value.Level(); {
	case !ok || to.ValueType == nil || *to.ValueType == model.TypeText:
		return value
	case *to.ValueType == model.TypeBoolean:
		return model.Bool(level != 0)
	case to.Modbus != nil && to.Modbus.Type != model.ModbusFloat32 && to.Modbus.Type != model.ModbusFloat64:
		return model.Float(nearestStep(level, to.Modbus))
	default:
		return model.Float(level)
	}
}

// nearestStep rounds to what an integer register can hold. A person is told that 21.537 does not
// fit; a control loop could never write at all.
func nearestStep(value float64, register *model.ModbusRegister) float64 {
	rounded := math.Round((value-register.Offset)/register.Scale)*register.Scale + register.Offset
	tidy, _ := strconv.ParseFloat(strconv.FormatFloat(rounded, 'e', 14, 64), 64) // Without binary noise.
	return tidy
}

// reportAlarms raises what is new, and clears what a block no longer asks for. A block that was
// skipped leaves its alarms as they are.
func (e *execution) reportAlarms(result script.Result, points map[string]*ent.Point) {
	before := e.program.Memory.Alarms
	raised := slices.DeleteFunc(slices.Clone(before), func(alarm model.ProgramAlarm) bool { return !result.Skipped[alarm.Block] })
	for _, alarm := range result.Alarms {
		kept := model.ProgramAlarm{Block: alarm.Block, PointID: points[alarm.PointKey].ID}
		if raised = append(raised, kept); !slices.Contains(before, kept) {
			e.alarms = append(e.alarms, alarms.Report{
				PointID: kept.PointID, Source: alarmSource(e.program, alarm.Block), Active: true,
				Severity: alarm.Severity, Message: cmp.Or(alarm.Message, e.program.Name),
			})
		}
	}
	e.alarms, e.memory.Alarms = append(e.alarms, clearings(e.program, raised)...), raised
}

// attempt is what became of one write.
type attempt struct {
	hiddenBy int
	err      error
}

// write commands all points at once, so that a dead device keeps no other waiting. Virtual points
// are only noted, for the commit.
func (s *Service) write(ctx context.Context, e *execution, writes []script.Write, points map[string]*ent.Point) {
	attempts := make([]attempt, len(writes))
	var writing sync.WaitGroup
	for i, write := range writes {
		writing.Go(func() { attempts[i] = s.attempt(store.Aside(ctx), e, write, points[write.PointKey]) })
	}
	writing.Wait()
	e.memory.Holds = slices.Clone(e.memory.Holds)
	for i, write := range writes {
		if write.Priority != 0 {
			e.memory.Holds = withHold(e.memory.Holds, model.ProgramHold{Block: write.Block, PointID: points[write.PointKey].ID, Priority: write.Priority})
		}
		e.note(write, attempts[i])
	}
}

func (s *Service) attempt(ctx context.Context, e *execution, write script.Write, target *ent.Point) (result attempt) {
	p := e.program
	ref := pointRef{p.RealmID, target.Key}
	s.triggers.expect(ref, write.Value, e.depth+1, e.started)
	if write.Priority != 0 {
		var held commands.Held
		held, result.err = s.deps.Commands.Hold(ctx, commands.Claim{
			Holder: holderOf(p), Level: commands.Level{PointID: target.ID, Priority: write.Priority}, Value: write.Value,
			Wanted: func(ctx context.Context, db *ent.Client) (bool, error) {
				return db.Program.Query().Where(program.ID(p.ID), program.UpdatedAt(p.UpdatedAt)).Exist(ctx)
			},
		})
		result.hiddenBy = held.HiddenBy
	} else if _, state := s.deps.Points.StateByKey(p.RealmID, target.Key); state.Status.HasAny(model.StatusOverridden) {
		result.hiddenBy = s.levelInForce(ctx, target)
	}
	if result != (attempt{}) {
		s.triggers.expect(ref, write.Value, 0, e.started)
	}
	if errs.CodeOf(result.err) == errs.Internal {
		s.deps.Log.Error("cannot write for a program", "program", p.ID, "error", result.err)
	}
	return result
}

// levelInForce returns the highest level that is held on a point, or 0.
func (s *Service) levelInForce(ctx context.Context, target *ent.Point) int {
	highest, err := s.deps.Store.Command.Query().Where(command.PointID(target.ID)).Order(command.ByPriority()).First(ctx)
	if err != nil {
		return 0
	}
	return highest.Priority
}

// note puts a write in the run's entry.
func (e *execution) note(write script.Write, result attempt) {
	part := compiler.Part(write.Block)
	if result.err != nil {
		failure := fmt.Errorf("%s: the point %q was not written: %w", part, write.PointKey, errs.Public(result.err))
		e.log, e.problem = append(e.log, model.Clip(failure.Error(), maxErrorBytes)), cmp.Or(e.problem, failure)
		return
	}
	entry := &model.ProgramWrite{PointKey: write.PointKey, Value: write.Value}
	if write.Priority != 0 {
		entry.Priority = &write.Priority
	}
	if result.hiddenBy != 0 {
		entry.HiddenBy = &result.hiddenBy
		e.log = append(e.log, fmt.Sprintf("%s: the write to the point %q is hidden by priority %d", part, write.PointKey, result.hiddenBy))
	}
	e.writes = append(e.writes, entry)
}
