package opencrate

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	maxNodeIDBytes  = 256
	maxTagNameBytes = 128
)

// nodeSettings are what POST and PUT both take. What is left out stays as it is.
type nodeSettings struct {
	ParentID     nodeParent        `json:"parent_id,omitempty" jsonschema:"nullable" jsonschema_description:"The top of the tree is an empty id or __root__; in a PUT also null."`
	Tags         any               `json:"tags,omitempty" jsonschema_description:"Pairs of a name and a text or null, or an object of them."`
	Refs         map[string]string `json:"refs,omitempty"`
	Properties   map[string]string `json:"properties,omitempty"`
	Capabilities struct {
		Writable *bool `json:"writable,omitempty"`
	} `json:"capabilities,omitempty" jsonschema_description:"Only writable is a setting; the others follow from what the node is."`
	Binding *nodeBinding `json:"binding,omitempty" jsonschema:"nullable"`
}

// nodeParent tells a parent_id that is null from one that is left out.
type nodeParent struct {
	id    *string
	given bool
}

// UnmarshalJSON is called for null too.
func (p *nodeParent) UnmarshalJSON(data []byte) error {
	p.given = true
	return json.Unmarshal(data, &p.id)
}

// JSONSchemaAlias has OpenAPI describe it as a text.
func (nodeParent) JSONSchemaAlias() any { return "" }

type nodeCreation struct {
	Body struct {
		ID       string `json:"id"`
		NodeType string `json:"node_type" jsonschema:"enum=site,enum=space,enum=equip,enum=point,enum=virtual_point"`
		Dis      string `json:"dis"`
		nodeSettings
	}
}

func (a *api) createNode(ctx context.Context, in nodeCreation) (createdReply[string], error) {
	body, reply := in.Body, created(in.Body.ID)
	kind, err := nodeKindOf(body.NodeType)
	if err := cmp.Or(err, model.CheckText("the id", body.ID, maxNodeIDBytes)); err != nil {
		return reply, err
	}
	if kind == model.TreePoint || kind == model.TreeVirtualPoint {
		change, err := body.forPoint(&body.Dis)
		virtual := &nodeBinding{Protocol: virtualProtocol}
		if err := cmp.Or(err, body.checkBinding(virtual)); err != nil {
			return reply, err
		}
		_, err = a.graph.Mutation().CreatePoint(ctx, model.PointInput{
			Key: body.ID, Virtual: new(kind == model.TreeVirtualPoint || body.Binding != nil),
			PointDetails: change.PointDetails, TreeDetails: change.TreeDetails,
		})
		return reply, err
	}
	change, err := body.forAsset(model.AssetKind(kind))
	if err := cmp.Or(err, body.checkBinding(nil)); err != nil {
		return reply, err
	}
	_, err = a.graph.Mutation().CreateAsset(ctx, model.AssetInput{
		Kind: model.AssetKind(kind), Key: &body.ID, Name: body.Dis, TimeZone: change.TimeZone, Tags: change.Tags, TreeDetails: change.TreeDetails,
	})
	return reply, err
}

type nodeChange struct {
	nodeInput
	Body struct {
		Dis      *string `json:"dis,omitempty"`
		NodeType *string `json:"node_type,omitempty" jsonschema_description:"It cannot be changed."`
		nodeSettings
		UpdatedMS *int64 `json:"updated_ms,omitempty" jsonschema_description:"As it was read. If the node has changed since, the answer is 409."`
	}
}

func (a *api) updateNode(ctx context.Context, in nodeChange) (okReply, error) {
	body := in.Body
	if body.ParentID.given && body.ParentID.id == nil { // That is how a GET shows the top.
		body.ParentID.id = new("")
	}
	old, err := a.lookUpNode(ctx, in.ID)
	if err != nil {
		return ok, err
	}
	if old == nil { // It is for the resolver to say whether that is 403 or 404.
		_, err := a.graph.Mutation().UpdateAsset(ctx, in.ID, model.AssetUpdate{})
		return ok, err
	}
	shown, err := a.nodeOf(ctx, old)
	if err := cmp.Or(err, body.checkBinding(shown.Binding)); err != nil {
		return ok, err
	}
	if model.Or(body.NodeType, shown.NodeType) != shown.NodeType {
		return ok, errs.New(errs.Invalid, "the node_type is %s, and cannot be changed", shown.NodeType)
	}
	var seen *time.Time
	if body.UpdatedMS != nil {
		seen = new(time.UnixMilli(*body.UpdatedMS))
	}
	if old.Point != nil {
		change, err := body.forPoint(body.Dis)
		if change.IfUpdatedAt = seen; err == nil {
			_, err = a.graph.Mutation().UpdatePoint(ctx, in.ID, change)
		}
		return ok, err
	}
	change, err := body.forAsset(old.Asset.Kind)
	if change.Name, change.IfUpdatedAt = body.Dis, seen; err == nil {
		_, err = a.graph.Mutation().UpdateAsset(ctx, in.ID, change)
	}
	return ok, err
}

func (s nodeSettings) forPoint(name *string) (model.PointUpdate, error) {
	tags, err := nodeTagsOf(s.Tags)
	change := model.PointUpdate{PointDetails: model.PointDetails{Label: name, Tags: tags, Writable: s.Capabilities.Writable}}
	change.TreeDetails, change.Unit = s.details(unitsProperty)
	if change.Unit != nil && *change.Unit == "" {
		change.Unit, change.Clear = nil, []model.PointSetting{model.SettingUnit}
	}
	return change, err
}

func (s nodeSettings) forAsset(kind model.AssetKind) (change model.AssetUpdate, err error) {
	if model.Or(s.Capabilities.Writable, false) {
		return change, errs.New(errs.Invalid, "only a point can be writable")
	}
	if kind == model.AssetSite {
		change.TreeDetails, change.TimeZone = s.details(zoneProperty)
	} else {
		change.TreeDetails, _ = s.details()
	}
	change.Tags, err = nodeTagsOf(s.Tags)
	return change, err
}

// details gives apart the property, if any, that stands for a setting of ours.
func (s nodeSettings) details(apart ...string) (details model.TreeDetails, setting *string) {
	details.ParentKey = parentKeyOf(s.ParentID.id)
	if s.Refs != nil {
		details.Refs = []model.TreeRef{}
	}
	for _, name := range slices.Sorted(maps.Keys(s.Refs)) {
		details.Refs = append(details.Refs, model.TreeRef{Name: name, Key: s.Refs[name]})
	}
	if s.Properties != nil {
		details.Properties = []model.TreeProperty{}
	}
	for _, name := range slices.Sorted(maps.Keys(s.Properties)) {
		if value := s.Properties[name]; slices.Contains(apart, name) {
			setting = &value
		} else {
			details.Properties = append(details.Properties, model.TreeProperty{Name: name, Value: value})
		}
	}
	return details, setting
}

// checkBinding takes a binding only if it says what is so anyway: a device's settings decide it, and
// one that was merely stored would read nothing.
func (s nodeSettings) checkBinding(actual *nodeBinding) error {
	// As text, since the numbers of one are ints and those of the other json.Numbers.
	if s.Binding == nil || (actual != nil && s.Binding.Protocol == actual.Protocol && fmt.Sprint(s.Binding.Config) == fmt.Sprint(actual.Config)) {
		return nil
	}
	return errs.New(errs.Invalid, "the binding cannot be set here: a device's nodes get theirs from the device, as in createModbusDevice")
}

// nodeTagsOf reads tags as pairs or as an object. For none given, it returns nil.
func nodeTagsOf(given any) (tags []string, err error) {
	malformed := errs.New(errs.Malformed, `tags must be pairs such as [["ahu", null], ["zone", "east"]], or an object`)
	var pairs []any
	switch typed := given.(type) {
	case nil:
		return nil, nil
	case []any:
		pairs = typed
	case map[string]any:
		for _, name := range slices.Sorted(maps.Keys(typed)) {
			pairs = append(pairs, []any{name, typed[name]})
		}
	default:
		return nil, malformed
	}
	tags = make([]string, len(pairs))
	for i, item := range pairs {
		pair, _ := item.([]any)
		if len(pair) != 2 {
			return nil, malformed
		}
		name, isText := pair[0].(string)
		switch value := pair[1].(type) {
		case nil:
			tags[i] = name
		case string, json.Number:
			tags[i] = fmt.Sprintf("%s=%s", name, value)
		default:
			isText = false
		}
		if !isText {
			return nil, malformed
		}
		if strings.Contains(name, "=") {
			return nil, errs.New(errs.Invalid, "the name of a tag, %.60q, must not hold an equals sign", name)
		}
		if err := model.CheckName("the name of a tag", name, maxTagNameBytes); err != nil {
			return nil, err
		}
	}
	return tags, nil
}
