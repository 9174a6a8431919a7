package graph

import (
	"cmp"
	"slices"
	"strings"

	"github.com/99designs/gqlgen/graphql"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fieldgraph/fieldgraph/graph/scalar"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// A field costs 1, and what it selects counts once for each item that it may return. Every alias
// counts. Root fields cost more, as each takes a statement or a commit of its own.
const (
	queryCost    = 100
	mutationCost = 1000
	heavyCost    = 10_000
	// What a list with no size argument is taken to hold. Each of those has a small fixed bound.
	unsizedList = 10
)

// heavyFields each read a whole file, device or stretch of history.
var heavyFields = []string{
	"alarmFigures", "alarmRate", "tryFaultRule", "previewRegisterMap", "importRegisterMap", "exportRegisterMap",
	"energyUsage", "energySummary", "energyCsv", "previewReport", "runReport", "orderReport",
	"testWebhook", "testExportTarget", "createBackup", "verifyBackup",
}

// These keep a where argument within what both databases can take.
const (
	maxConditions   = 200
	maxFilterValues = 1000
)

// checkCost refuses an operation that is too deep or may return too much. checkDocument has
// bounded the number of fields that this visits.
func checkCost(op *graphql.OperationContext, limits Limits, maxPage, maxBuckets int) error {
	walk := costWalk{variables: op.Variables, limits: limits, unsizedPage: min(defaultPage, maxPage), maxBuckets: maxBuckets}
	cost := walk.selections(op.Operation.SelectionSet, 1, false)
	if walk.err == nil && cost > float64(limits.MaxCost) {
		return errs.New(errs.LimitExceeded,
			"the operation's cost is %.0f, and the limit is %d; ask for fewer fields, or smaller pages (one with no first counts as %d items)",
			cost, limits.MaxCost, walk.unsizedPage)
	}
	return walk.err
}

type costWalk struct {
	variables   map[string]any
	limits      Limits
	unsizedPage int
	maxBuckets  int
	err         error
}

// selections is told whether its parent is a page, whose list has been counted already.
func (w *costWalk) selections(set ast.SelectionSet, depth int, inPage bool) (cost float64) {
	for _, selection := range set {
		switch s := selection.(type) {
		case *ast.Field:
			cost += w.field(s, depth, inPage)
		case *ast.InlineFragment:
			cost += w.selections(s.SelectionSet, depth, inPage)
		case *ast.FragmentSpread:
			cost += w.selections(s.Definition.SelectionSet, depth, inPage)
		}
	}
	return cost
}

func (w *costWalk) field(field *ast.Field, depth int, inPage bool) float64 {
	// The query by which tools read a schema is deeper than any of ours. Validation bounds its lists.
	if depth > w.limits.MaxDepth && !strings.HasPrefix(field.ObjectDefinition.Name, "__") {
		w.err = errs.New(errs.LimitExceeded, "the operation is deeper than the depth limit of %d", w.limits.MaxDepth)
	}
	w.checkFilter(w.argument(field, "where"))
	own, items, isList := 1.0, 1, field.Definition.Type.Elem != nil
	size := cmp.Or(field.Definition.Arguments.ForName("first"), field.Definition.Arguments.ForName("maxSamples"))
	isPage := size != nil
	switch ids, _ := w.argument(field, "ids").([]any); {
	case isPage:
		items = w.pageSize(field, size)
	case field.Definition.Arguments.ForName("every") != nil:
		items = w.buckets(field)
	case ids != nil:
		items = len(ids)
	case isList && inPage:
		own = 0
	case isList:
		items = unsizedList
	}
	switch field.ObjectDefinition.Name {
	case "Query":
		own = queryCost
	case "Mutation":
		own = mutationCost
	}
	if slices.Contains(heavyFields, field.Name) {
		own = heavyCost
	}
	return own + float64(max(items, 1))*w.selections(field.SelectionSet, depth+1, isPage && !isList)
}

func (w *costWalk) pageSize(field *ast.Field, size *ast.ArgumentDefinition) int {
	for _, name := range []string{size.Name, "last"} {
		if size, err := scalar.UnmarshalInt(w.argument(field, name)); err == nil {
			return size
		}
	}
	if fallback := size.DefaultValue; fallback != nil {
		given, _ := fallback.Value(nil) // Our own schema's.
		size, _ := scalar.UnmarshalInt(given)
		return size
	}
	return w.unsizedPage
}

// buckets returns how many a rollup may have, or 1 if its arguments will be refused.
func (w *costWalk) buckets(field *ast.Field) int {
	from, fromErr := scalar.UnmarshalTime(w.argument(field, "from"))
	to, toErr := scalar.UnmarshalTime(w.argument(field, "to"))
	var every model.Duration
	if cmp.Or(fromErr, toErr, every.UnmarshalGQL(w.argument(field, "every"))) != nil || every.IsZero() {
		return 1
	}
	return int(min(1+to.Sub(from).Seconds()/every.Length().Seconds(), float64(w.maxBuckets)))
}

// argument returns nil for one that is absent, or that will be refused when it is read.
func (w *costWalk) argument(field *ast.Field, name string) any {
	argument := field.Arguments.ForName(name)
	if argument == nil {
		return nil
	}
	value, _ := argument.Value.Value(w.variables)
	return value
}

func (w *costWalk) checkFilter(where any) {
	if conditions, values := sizeOf(where); conditions > maxConditions || values > maxFilterValues {
		w.err = errs.New(errs.LimitExceeded, "where may have at most %d conditions and %d values", maxConditions, maxFilterValues)
	}
}

func sizeOf(input any) (conditions, values int) {
	add := func(child any) {
		c, v := sizeOf(child)
		conditions, values = conditions+c, values+v
	}
	switch typed := input.(type) {
	case map[string]any:
		conditions = len(typed)
		for _, child := range typed {
			add(child)
		}
	case []any:
		for _, child := range typed {
			add(child)
		}
	default:
		values = 1
	}
	return conditions, values
}
