package graph

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"runtime/debug"
	"strings"

	"github.com/99designs/gqlgen/graphql"
	"github.com/99designs/gqlgen/graphql/executor"
	"github.com/99designs/gqlgen/graphql/handler/extension"
	"github.com/99designs/gqlgen/graphql/handler/lru"
	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/gqlerror"
	"github.com/vektah/gqlparser/v2/validator/rules"

	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/graph/exec"
)

// Limits bound one GraphQL operation.
type Limits struct {
	// MaxTokens and MaxFields bound the document, before it is validated.
	MaxTokens, MaxFields int
	// MaxDepth and MaxCost bound the operation, before it is run.
	MaxDepth, MaxCost int
}

const (
	parsedDocuments, parsedDocumentBytes  = 256, 8 << 10
	persistedQueries, persistedQueryBytes = 1000, 32 << 10
)

// NewExecutor returns what runs operations, for the transports.
func NewExecutor(resolver *Resolver, limits Limits, log *slog.Logger) graphql.GraphExecutor {
	parsed := smallCache[*ast.QueryDocument]{lru.New[*ast.QueryDocument](parsedDocuments), func(text string, _ *ast.QueryDocument) bool {
		return len(text) <= parsedDocumentBytes
	}}
	persisted := smallCache[string]{lru.New[string](persistedQueries), func(_, text string) bool {
		return len(text) <= persistedQueryBytes
	}}

	e := executor.New(exec.NewExecutableSchema(exec.Config{Resolvers: resolver, Schema: servedSchema()}))
	e.SetQueryCache(parsed)
	e.SetDefaultRulesFn(func() *rules.Rules {
		all := rules.NewDefaultRules()
		all.AddRule(bareWordsRule, noBareWords)
		return all
	})
	e.SetErrorPresenter(presenter(log))
	e.SetRecoverFunc(func(_ context.Context, cause any) error { return fmt.Errorf("panic: %v\n%s", cause, debug.Stack()) })
	e.Use(extension.Introspection{})
	e.Use(extension.AutomaticPersistedQuery{Cache: persisted})
	e.Use(admission{resolver: resolver, limits: limits, parsed: parsed})
	e.AroundResponses(func(ctx context.Context, next graphql.ResponseHandler) *graphql.Response {
		return next(batch.With(ctx))
	})
	return e
}

// servedSchema leaves out the directives that only steer gqlgen, and @defer, which no transport serves.
func servedSchema() *ast.Schema {
	schema := *exec.NewExecutableSchema(exec.Config{}).Schema()
	schema.Directives = maps.Clone(schema.Directives)
	maps.DeleteFunc(schema.Directives, func(name string, _ *ast.DirectiveDefinition) bool {
		return name == "defer" || strings.HasPrefix(name, "go")
	})
	return &schema
}

// smallCache bounds a cache's memory, by leaving out what is too large.
type smallCache[T any] struct {
	graphql.Cache[T]
	fits func(key string, value T) bool
}

func (c smallCache[T]) Add(ctx context.Context, key string, value T) {
	if c.fits(key, value) {
		c.Cache.Add(ctx, key, value)
	}
}

// admission refuses an operation before it costs much.
type admission struct {
	resolver *Resolver
	limits   Limits
	parsed   graphql.Cache[*ast.QueryDocument]
}

func (admission) ExtensionName() string { return "Admission" }

func (admission) Validate(graphql.ExecutableSchema) error { return nil }

func (a admission) MutateOperationParameters(ctx context.Context, params *graphql.RawParams) *gqlerror.Error {
	if _, known := a.parsed.Get(ctx, params.Query); known {
		return nil
	}
	return gqlerror.WrapIfUnwrapped(checkDocument(params.Query, a.limits))
}

func (a admission) MutateOperationContext(ctx context.Context, op *graphql.OperationContext) *gqlerror.Error {
	if !isSetup(op) {
		if err := a.resolver.CheckInitialized(ctx); err != nil {
			return gqlerror.Wrap(err)
		}
	}
	return gqlerror.WrapIfUnwrapped(checkCost(op, a.limits, a.resolver.MaxPage(), a.resolver.MaxSamples()))
}

func isSetup(op *graphql.OperationContext) bool {
	if op.Operation.Operation != ast.Mutation {
		return false
	}
	for _, field := range graphql.CollectFields(op, op.Operation.SelectionSet, nil) {
		if field.Name != "setup" && field.Name != "__typename" {
			return false
		}
	}
	return true
}
