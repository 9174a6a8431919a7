package opencrate

import (
	"context"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/rest"
)

const defaultFaultConfirmations = 3

type faultRule struct {
	ID                int64          `json:"id"`
	Name              string         `json:"name"`
	Description       string         `json:"description"`
	Category          string         `json:"category"`
	EquipTags         []string       `json:"equip_tags"`
	Severity          string         `json:"severity" jsonschema:"enum=Info,enum=Warning,enum=Critical"`
	Condition         faultCondition `json:"condition"`
	Guidance          string         `json:"guidance"`
	ConfirmationCount int            `json:"confirmation_count"`
	Units             []string       `json:"units"`
	Builtin           bool           `json:"builtin"`
	BuiltinID         *string        `json:"builtin_id" jsonschema:"nullable"`
	Enabled           bool           `json:"enabled"`
	CreatedMS         int64          `json:"created_ms"`
	UpdatedMS         int64          `json:"updated_ms"`
}

func faultRuleOf(r *ent.FaultRule) faultRule {
	return faultRule{
		ID: r.ID, Name: r.Name, Description: r.Description, Category: pascal(r.Category), EquipTags: r.EquipmentTags,
		Severity: pascal(r.Severity), Condition: faultConditionOf(r.Condition), Guidance: r.Guidance,
		ConfirmationCount: r.ConfirmationCount, Builtin: r.BuiltinID != nil, BuiltinID: r.BuiltinID, Enabled: r.Enabled,
		Units: append([]string{}, r.Units...), CreatedMS: r.CreatedAt.UnixMilli(), UpdatedMS: r.UpdatedAt.UnixMilli(),
	}
}

// listFaultRules gives all of them, since a realm's are bounded.
func (a *api) listFaultRules(ctx context.Context, _ rest.None) ([]faultRule, error) {
	list := []faultRule{}
	for where := (&ent.FaultRuleWhereInput{IDGT: new(int64(0))}); ; {
		found, err := a.graph.Query().FaultRules(ctx, new(a.graph.MaxPage()), nil, nil, nil, where, nil)
		if err != nil {
			return nil, err
		}
		for _, edge := range found.Edges {
			list, where.IDGT = append(list, faultRuleOf(edge.Node)), &edge.Node.ID
		}
		if !found.PageInfo.HasNextPage {
			return list, nil
		}
	}
}

type faultRuleBody struct {
	Name              string         `json:"name"`
	Description       *string        `json:"description,omitempty"`
	Category          string         `json:"category"`
	EquipTags         []string       `json:"equip_tags"`
	Severity          string         `json:"severity"`
	Condition         faultCondition `json:"condition"`
	Guidance          *string        `json:"guidance,omitempty"`
	ConfirmationCount *int           `json:"confirmation_count,omitempty"`
	Enabled           *bool          `json:"enabled,omitempty"`
	Units             []string       `json:"units,omitempty"`
	UpdatedMS         *int64         `json:"updated_ms,omitempty"`
}

func (b faultRuleBody) input() (model.FaultRuleInput, error) {
	var names faultNames
	input := model.FaultRuleInput{
		Name: &b.Name, Description: b.Description, Guidance: b.Guidance, EquipmentTags: b.EquipTags, Units: b.Units, Enabled: b.Enabled,
		Category: new(faultEnum[model.FaultCategory](&names, "category", b.Category)), Severity: new(names.severity(b.Severity)),
		Condition: b.Condition.model(&names), ConfirmationCount: new(model.Or(b.ConfirmationCount, defaultFaultConfirmations)),
	}
	return input, names.err
}

func (a *api) createFaultRule(ctx context.Context, in struct{ Body faultRuleBody }) (reply createdReply[int64], err error) {
	input, err := in.Body.input()
	if err != nil {
		return reply, err
	}
	if input.Units == nil { // The dialect's positions are from 0 to 1.
		input.Units = []string{"fraction"}
	}
	rule, err := a.graph.Mutation().CreateFaultRule(ctx, input)
	if err != nil {
		return reply, inFaultDialect(err)
	}
	return created(rule.ID), nil
}

type faultRuleInput struct {
	ID int64 `path:"id" doc:"The id of the rule."`
}

type faultRuleUpdate struct {
	faultRuleInput
	Body faultRuleBody
}

func (a *api) updateFaultRule(ctx context.Context, in faultRuleUpdate) (okReply, error) {
	input, err := in.Body.input()
	if err != nil {
		return ok, err
	}
	var ifUpdatedAt *time.Time
	if read := in.Body.UpdatedMS; read != nil {
		ifUpdatedAt = new(time.UnixMilli(*read))
	}
	_, err = a.graph.Mutation().UpdateFaultRule(ctx, in.ID, input, ifUpdatedAt)
	return ok, inFaultDialect(err)
}

func (a *api) deleteFaultRule(ctx context.Context, in faultRuleInput) (okReply, error) {
	_, err := a.graph.Mutation().DeleteFaultRule(ctx, in.ID)
	return ok, err
}

// faultNames keeps the first refusal of the names in a request.
type faultNames struct{ err error }

func (n *faultNames) refuse(format string, args ...any) {
	if n.err == nil {
		n.err = errs.New(errs.Invalid, format, args...)
	}
}

func (n *faultNames) severity(text string) model.Severity {
	if severity := model.Severity(strings.ToUpper(text)); severity != model.SeverityLifeSafety && model.CheckEnum(severity) == nil {
		return severity
	}
	n.refuse("severity must be info, warning or critical")
	return ""
}

// faultEnum reads both chiller_plant and ChillerPlant, so that a client can send back what it got.
func faultEnum[E model.Enum](n *faultNames, field, text string) (none E) {
	for _, value := range none.Values() {
		if strings.EqualFold(text, value) || text == pascal(value) {
			return E(value)
		}
	}
	n.refuse("%s must be one of %s", field, strings.Join(lowerAll(none.Values()), ", "))
	return none
}
