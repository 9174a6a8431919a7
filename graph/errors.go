package graph

import (
	"context"
	"errors"
	"log/slog"
	"math"

	"github.com/99designs/gqlgen/graphql"
	"github.com/vektah/gqlparser/v2/gqlerror"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/request"
)

// presenter gives every error a code, and keeps the text of internal ones from the caller.
func presenter(log *slog.Logger) graphql.ErrorPresenterFunc {
	return func(ctx context.Context, err error) *gqlerror.Error {
		located := graphql.DefaultErrorPresenter(ctx, err)
		cause := located.Err
		fieldPath := graphql.GetPath(ctx)
		switch inField := graphql.GetFieldContext(ctx) != nil; {
		case inField && len(located.Path) > len(fieldPath): // An argument could not be read.
			cause = errs.New(errs.Invalid, "%s: %s", located.Path[len(fieldPath):], located.Message)
			located.Path = fieldPath
		case cause == nil && inField: // Such as a null where the schema has none.
			cause = errors.New(located.Message)
		case cause == nil || located.Extensions["code"] != nil: // The document or its variables are at fault.
			return requestError(located)
		}
		shown := Present(ctx, request.Report(ctx, log, cause))
		shown.Path, shown.Locations = located.Path, located.Locations
		return shown
	}
}

func requestError(err *gqlerror.Error) *gqlerror.Error {
	if err.Extensions["code"] == nil {
		err.Extensions = map[string]any{"code": string(errs.Malformed)}
	}
	if err.Rule == bareWordsRule { // The same code as for that value in a variable.
		err.Extensions["code"] = string(errs.Invalid)
	}
	if len(err.Path) > 0 { // A path into the variables, where the specification allows only one into the result.
		err.Message, err.Path = err.Path.String()+": "+err.Message, nil
	}
	return err
}

// Present returns a refusal as a GraphQL error. errors.As finds the refusal in it again.
func Present(ctx context.Context, refusal *errs.Error) *gqlerror.Error {
	extensions := map[string]any{"code": string(refusal.Code)}
	if refusal.Reason != "" {
		extensions["reason"] = string(refusal.Reason)
	}
	if refusal.RetryAfter > 0 {
		extensions["retryAfter"] = int(math.Ceil(refusal.RetryAfter.Seconds()))
	}
	if refusal.Code == errs.Internal {
		extensions["requestId"] = request.From(ctx).ID
	}
	return &gqlerror.Error{Err: refusal, Message: refusal.Message, Extensions: extensions}
}
