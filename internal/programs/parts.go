package programs

import (
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/commands"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/programs/compiler"
)

// Source returns the JavaScript that a program runs.
func Source(p *ent.Program) (string, error) {
	if p.Script != nil {
		return *p.Script, nil
	}
	return compiler.Compile(p.Blocks, p.Wires)
}

// partsOf returns the blocks that run. A script counts as one custom block with the empty key.
func partsOf(p *ent.Program) []*model.ProgramBlock {
	if p.Script != nil {
		return []*model.ProgramBlock{{Type: model.BlockCustomScript, Enabled: true, ProgramBlockParams: model.ProgramBlockParams{Code: p.Script}}}
	}
	return slices.DeleteFunc(slices.Clone(p.Blocks), func(b *model.ProgramBlock) bool { return !b.Enabled })
}

func partsByKey(p *ent.Program) map[string]*model.ProgramBlock {
	parts := map[string]*model.ProgramBlock{}
	for _, part := range partsOf(p) {
		parts[part.Key] = part
	}
	return parts
}

// virtualKeys returns the points that a program computes.
func virtualKeys(p *ent.Program) (keys []string) {
	for _, part := range partsOf(p) {
		if part.Type == model.BlockVirtualPoint {
			keys = append(keys, *part.PointKey)
		}
	}
	return keys
}

// mayRead errs towards true for a script.
func mayRead(p *ent.Program, key string) bool {
	return slices.ContainsFunc(partsOf(p), func(part *model.ProgramBlock) bool {
		return (part.Type == model.BlockPointRead && *part.PointKey == key) || strings.Contains(model.Or(part.Code, ""), key)
	})
}

func holderOf(p *ent.Program) commands.Holder {
	return commands.Holder{Kind: model.HolderProgram, ID: p.ID, Name: p.Name}
}

func levelOf(hold model.ProgramHold) commands.Level {
	return commands.Level{PointID: hold.PointID, Priority: hold.Priority}
}

// withHold adds a hold to a list, in place of any other of its level.
func withHold(holds []model.ProgramHold, hold model.ProgramHold) []model.ProgramHold {
	return append(slices.DeleteFunc(holds, func(other model.ProgramHold) bool { return levelOf(other) == levelOf(hold) }), hold)
}

// alarmSource is unique, as a program's key holds no slash.
func alarmSource(p *ent.Program, block string) string {
	if block == "" {
		return "program:" + p.Key
	}
	return "program:" + p.Key + "/" + block
}
