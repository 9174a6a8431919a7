package tree

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	maxNamed      = 100
	maxNameBytes  = 128
	maxKeyBytes   = 512
	maxValueBytes = 1024
)

// Details are the place, refs and properties of an asset or a point.
type Details struct {
	// Line ends at its parent.
	Line Line
	// Refs leave out those that its place implies.
	Refs, Properties map[string]string
}

// ParentID returns nil at the top of the tree.
func (d Details) ParentID() *int64 {
	if parent := d.Line.Last(); parent != nil {
		return &parent.ID
	}
	return nil
}

// Revised returns the details with the input applied, for a thing with the marker. Whether its new
// parent may hold it is for the caller to say.
func (d Details) Revised(ctx context.Context, client *ent.Client, marker string, input model.TreeDetails) (Details, error) {
	refs, refsErr := byName("refs", input.Refs, maxKeyBytes, func(r model.TreeRef) (string, string) { return r.Name, r.Key })
	properties, err := byName("properties", input.Properties, maxValueBytes, func(p model.TreeProperty) (string, string) { return p.Name, p.Value })
	if err := cmp.Or(refsErr, err); err != nil {
		return d, err
	}
	next := d
	if input.Properties != nil {
		next.Properties = properties
	}
	for _, name := range slices.Sorted(maps.Keys(refs)) {
		if err := checkTarget(ctx, client, name, refs[name]); err != nil {
			return d, errs.In(err, "the ref %s", name)
		}
	}
	if parentKey := cmp.Or(input.ParentKey, d.parentNamedBy(refs, marker)); parentKey != nil {
		if next.Line, err = lineToKey(ctx, client, *parentKey); err != nil {
			return d, errs.In(err, "the parent")
		}
	}
	if input.Refs != nil {
		next.Refs, err = withoutImplied(refs, d, next)
	}
	return next, err
}

func byName[T any](what string, list []T, maxBytes int, parts func(T) (name, text string)) (map[string]string, error) {
	if len(list) > maxNamed {
		return nil, errs.New(errs.LimitExceeded, "%d %s are given, and the limit is %d", len(list), what, maxNamed)
	}
	named := make(map[string]string, len(list))
	for i, item := range list {
		name, text := parts(item)
		err := cmp.Or(model.CheckName("the name", name, maxNameBytes), model.CheckText("the value", text, maxBytes))
		if _, again := named[name]; again {
			err = errs.New(errs.Invalid, "the name %q is given twice", name)
		} else if strings.Contains(name, "=") {
			err = errs.New(errs.Invalid, "the name %.60q must not hold an equals sign", name)
		}
		if err != nil {
			return nil, errs.In(err, "%s[%d]", what, i)
		}
		named[name] = text
	}
	return named, nil
}

func checkTarget(ctx context.Context, client *ent.Client, name, key string) error {
	if marker := tagexpr.MarkerOfRef(name); marker != "" {
		target, err := findNamed(ctx, client, key)
		if err == nil && Marker(target.Kind) != marker {
			return errs.New(errs.Invalid, "%q is of the kind %s", key, target.Kind)
		}
		return err
	}
	exists, err := HasKey(ctx, client, key)
	if err == nil && !exists {
		return errs.New(errs.Invalid, "there is no asset or point with the key %.100q", key)
	}
	return err
}

// findNamed is Find for an asset that an input names, so that its absence is a fault of that input.
func findNamed(ctx context.Context, client *ent.Client, key string) (*ent.Asset, error) {
	found, err := Find(ctx, client, key)
	if errs.CodeOf(err) != errs.NotFound {
		return found, err
	}
	if isPoint, _ := HasKey(ctx, client, key); isPoint { // Either way it is refused.
		return nil, errs.New(errs.Invalid, "%q is a point, and a point holds nothing", key)
	}
	return nil, errs.New(errs.Invalid, "%v", err)
}

func lineToKey(ctx context.Context, client *ent.Client, key string) (Line, error) {
	if key == "" {
		return nil, nil
	}
	parent, err := findNamed(ctx, client, key)
	if err != nil {
		return nil, err
	}
	return LineTo(ctx, client, &parent.ID)
}

func (d Details) implied(name string) string {
	return tagexpr.Facts{Above: d.Line.Ancestors()}.ImpliedRef(name)
}

// parentNamedBy returns the key of the parent that refs ask for, as in Haystack they say where a
// thing is. One that only adds to its place, such as the equipRef of a box in a room, asks for none.
func (d Details) parentNamedBy(refs map[string]string, marker string) *string {
	names := []string{tagexpr.SpaceRef, tagexpr.EquipRef, tagexpr.SiteRef}
	if marker == tagexpr.Point {
		names[0], names[1] = names[1], names[0]
	}
	for _, name := range names {
		key, implied := refs[name], d.implied(name)
		isNew := key != "" && key != cmp.Or(implied, d.Refs[name])
		if isNew && (len(d.Line) == 0 || implied != "" || name == tagexpr.SiteRef) {
			return &key
		}
	}
	return nil
}

// withoutImplied drops the refs that the place gives anyway. Those of the old place go too, since a
// client that moves a thing may send back all that it has read.
func withoutImplied(refs map[string]string, old, next Details) (map[string]string, error) {
	for _, name := range [...]string{tagexpr.SiteRef, tagexpr.SpaceRef, tagexpr.EquipRef} {
		switch key, implied := refs[name], next.implied(name); {
		case key == "" || key == implied || key == old.implied(name):
			delete(refs, name)
		case implied != "":
			return nil, errs.New(errs.Invalid, "the ref %s names %q, but its parent puts it under %q", name, key, implied)
		case name == tagexpr.SiteRef:
			return nil, errs.New(errs.Invalid, "the ref %s names %q, but its parent puts it under no site", name, key)
		}
	}
	return refs, nil
}

// Mutation is a change to an asset or to a point.
type Mutation interface {
	SetRefs(map[string]string)
	ClearRefs()
	SetProperties(map[string]string)
	ClearProperties()
}

// Apply sets the refs and properties. A row that has none holds null, and so is cheap to pass over.
func (d Details) Apply(m Mutation) {
	if len(d.Refs) > 0 {
		m.SetRefs(d.Refs)
	} else {
		m.ClearRefs()
	}
	if len(d.Properties) > 0 {
		m.SetProperties(d.Properties)
	} else {
		m.ClearProperties()
	}
}
