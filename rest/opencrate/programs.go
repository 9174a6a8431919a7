package opencrate

import (
	"context"
	"strconv"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/rest"
)

func (a *api) programRoutes() []rest.Route {
	return []rest.Route{
		{Method: get, Pattern: "/api/programs", Handler: rest.JSON(a.listPrograms), Summary: "List logic programs"},
		{
			Method: post, Pattern: "/api/programs", Handler: rest.JSON(a.createProgram),
			Summary: "Create a program", Admit: rest.Needing(access.ProgramsManage),
		},
		{Method: get, Pattern: "/api/programs/{id}", Handler: rest.JSON(a.getProgram), Summary: "Get a program with its compiled script"},
		{
			Method: put, Pattern: "/api/programs/{id}", Handler: rest.JSON(a.updateProgram),
			Summary: "Replace a program", Admit: rest.Needing(access.ProgramsManage),
		},
		{Method: del, Pattern: "/api/programs/{id}", Handler: rest.JSON(a.deleteProgram), Summary: "Delete a program"},
		{Method: post, Pattern: "/api/programs/{id}/execute", Handler: rest.JSON(a.executeProgram), Summary: "Run a program now"},
		{Method: get, Pattern: "/api/programs/{id}/log", Handler: rest.JSON(a.getProgramLog), Summary: "Get a program's last runs"},
	}
}

type program struct {
	ID           string         `json:"id"`
	Name         string         `json:"name"`
	Description  string         `json:"description"`
	Enabled      bool           `json:"enabled"`
	Trigger      programTrigger `json:"trigger"`
	Blocks       []programBlock `json:"blocks"`
	Wires        []programWire  `json:"wires"`
	RhaiOverride *string        `json:"rhai_override" jsonschema:"nullable"`
	CreatedMS    int64          `json:"created_ms"`
	UpdatedMS    int64          `json:"updated_ms"`
}

type programDetail struct {
	program
	CompiledRhai string `json:"compiled_rhai" jsonschema_description:"The script that runs. It is JavaScript."`
}

type programRun struct {
	ProgramID      string   `json:"program_id"`
	ExecutedMS     int64    `json:"executed_ms"`
	Success        bool     `json:"success"`
	Error          *string  `json:"error" jsonschema:"nullable"`
	DurationUS     int      `json:"duration_us"`
	OutputsWritten int      `json:"outputs_written"`
	Log            []string `json:"log"`
}

type programBody struct {
	Name         string         `json:"name"`
	Description  string         `json:"description,omitempty"`
	Enabled      *bool          `json:"enabled,omitempty"`
	Trigger      programTrigger `json:"trigger"`
	Blocks       []programBlock `json:"blocks,omitempty"`
	Wires        []programWire  `json:"wires,omitempty"`
	RhaiOverride string         `json:"rhai_override,omitempty" jsonschema_description:"JavaScript that runs in place of the blocks."`
}

type programPath struct {
	ID string `path:"id" doc:"The program's key."`
}

// toModel leaves nothing out, as a PUT replaces the whole program.
func (b programBody) toModel() model.ProgramUpdate {
	update := model.ProgramUpdate{
		Name: &b.Name, Description: &b.Description, Enabled: b.Enabled, Trigger: b.Trigger.toModel(), Script: &b.RhaiOverride,
		Blocks: []*model.ProgramBlock{}, Wires: []*model.ProgramWire{},
	}
	for _, block := range b.Blocks {
		update.Blocks = append(update.Blocks, block.toModel())
	}
	for _, wire := range b.Wires {
		update.Wires = append(update.Wires, new(model.ProgramWire(wire)))
	}
	return update
}

func programOf(p *ent.Program) program {
	shown := program{
		ID: p.Key, Name: p.Name, Description: p.Description, Enabled: p.Enabled, Trigger: programTriggerOf(p.Trigger), RhaiOverride: p.Script,
		Blocks: []programBlock{}, Wires: []programWire{}, CreatedMS: p.CreatedAt.UnixMilli(), UpdatedMS: p.UpdatedAt.UnixMilli(),
	}
	for _, block := range p.Blocks {
		shown.Blocks = append(shown.Blocks, programBlockOf(block))
	}
	for _, wire := range p.Wires {
		shown.Wires = append(shown.Wires, programWire(*wire))
	}
	return shown
}

func programRunOf(id string, run *ent.ProgramRun) programRun {
	return programRun{
		ProgramID: id, ExecutedMS: run.StartedAt.UnixMilli(), Success: run.Success, Error: run.Error,
		DurationUS: run.DurationMicros, OutputsWritten: len(run.Writes), Log: run.Log,
	}
}

type programListInput struct {
	EnabledOnly *string `query:"enabled_only" doc:"true to leave out the programs that are not enabled."`
}

func (a *api) listPrograms(ctx context.Context, in programListInput) ([]program, error) {
	where := &ent.ProgramWhereInput{}
	if only, err := strconv.ParseBool(model.Or(in.EnabledOnly, "false")); err != nil {
		return nil, errs.New(errs.Malformed, "enabled_only must be true or false, and is %.40q", *in.EnabledOnly)
	} else if only {
		where.Enabled = &only
	}
	list, byKey := []program{}, &ent.ProgramOrder{Field: ent.ProgramOrderFieldKey, Direction: "ASC"}
	for {
		found, err := a.graph.Query().Programs(ctx, new(a.graph.MaxPage()), nil, nil, nil, where, byKey)
		if err != nil {
			return nil, err
		}
		for _, edge := range found.Edges {
			list, where.KeyGT = append(list, programOf(edge.Node)), &edge.Node.Key
		}
		if !found.PageInfo.HasNextPage {
			return list, nil
		}
	}
}

func (a *api) findProgram(ctx context.Context, id string) (*ent.Program, error) {
	found, err := a.graph.Query().Program(ctx, id)
	if err == nil && found == nil {
		return nil, errs.New(errs.NotFound, "there is no program with the id %.100q", id)
	}
	return found, err
}

func (a *api) getProgram(ctx context.Context, in programPath) (programDetail, error) {
	found, err := a.findProgram(ctx, in.ID)
	if err != nil {
		return programDetail{}, err
	}
	compiled, err := a.graph.Program().CompiledScript(ctx, found)
	return programDetail{program: programOf(found), CompiledRhai: compiled}, err
}

type programCreateInput struct {
	Body struct {
		ID string `json:"id"`
		programBody
	}
}

func (a *api) createProgram(ctx context.Context, in programCreateInput) (createdReply[string], error) {
	p := in.Body.toModel()
	_, err := a.graph.Mutation().CreateProgram(ctx, model.ProgramInput{
		Key: in.Body.ID, Name: *p.Name, Description: p.Description, Enabled: p.Enabled, Trigger: p.Trigger,
		Blocks: p.Blocks, Wires: p.Wires, Script: p.Script,
	})
	return created(in.Body.ID), programRefusal(err)
}

type programUpdateInput struct {
	programPath
	Body struct {
		programBody
		ID        string `json:"id,omitempty" jsonschema_description:"If it is given, it must be the id in the path."`
		UpdatedMS int64  `json:"updated_ms,omitempty" jsonschema_description:"As it was read. If the program has been saved since, the answer is 409."`
	}
}

func (a *api) updateProgram(ctx context.Context, in programUpdateInput) (okReply, error) {
	if in.Body.ID != "" && in.Body.ID != in.ID {
		return okReply{}, errs.New(errs.Invalid, "the body has the id %.100q, and the path %.100q; a program's id cannot be changed", in.Body.ID, in.ID)
	}
	var ifUpdatedAt *time.Time
	if in.Body.UpdatedMS != 0 {
		ifUpdatedAt = new(time.UnixMilli(in.Body.UpdatedMS))
	}
	_, err := a.graph.Mutation().UpdateProgram(ctx, in.ID, in.Body.toModel(), ifUpdatedAt)
	return ok, programRefusal(err)
}

func (a *api) deleteProgram(ctx context.Context, in programPath) (okReply, error) {
	_, err := a.graph.Mutation().DeleteProgram(ctx, in.ID)
	return ok, err
}

func (a *api) executeProgram(ctx context.Context, in programPath) (programRun, error) {
	run, err := a.graph.Mutation().RunProgram(ctx, in.ID)
	if err != nil {
		return programRun{}, err
	}
	return programRunOf(in.ID, run), nil
}

type programLogInput struct {
	programPath
	Limit *int32 `query:"limit" doc:"How many runs, newest first: 100 unless given, and kept between 1 and 100."`
}

func (a *api) getProgramLog(ctx context.Context, in programLogInput) ([]programRun, error) {
	found, err := a.findProgram(ctx, in.ID)
	if err != nil {
		return nil, err
	}
	runs, err := a.graph.Program().Runs(ctx, found, new(max(1, int(model.Or(in.Limit, defaultLimit)))))
	log := make([]programRun, len(runs))
	for i, run := range runs {
		log[i] = programRunOf(in.ID, run)
	}
	return log, err
}
