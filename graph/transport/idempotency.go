package transport

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/99designs/gqlgen/graphql"
	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/gqlerror"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/idempotency"
	"github.com/fieldgraph/fieldgraph/internal/platform/request"
)

func isKeyed(r *http.Request, op *graphql.OperationContext) bool {
	return op.Operation.Operation == ast.Mutation && idempotency.Given(r)
}

// serveKeyed answers a mutation that has an Idempotency-Key, as JSON or as one event.
func (h *Handler) serveKeyed(w http.ResponseWriter, r *http.Request, params *graphql.RawParams, op *graphql.OperationContext) {
	reply, err := h.runOnce(w, r, params, op)
	if err != nil {
		WriteError(w, r, request.Report(r.Context(), h.log, err))
		return
	}
	if reply.Replayed {
		w.Header().Set(idempotency.ReplayedHeader, "true")
	}
	mediaType := mediaTypeFor(r)
	if reply.Status == http.StatusOK && strings.Contains(r.Header.Get("Accept"), eventStreamType) {
		mediaType, reply.Body = eventStreamType, fmt.Appendf(nil, "%s%s\n\n%s", nextEvent, reply.Body, completeEvent)
	}
	writeBody(w, mediaType, reply.Status, reply.Body)
}

func (h *Handler) runOnce(
	w http.ResponseWriter, r *http.Request, params *graphql.RawParams, op *graphql.OperationContext,
) (idempotency.Reply, error) {
	key, err := idempotency.KeyOf(r)
	if err != nil {
		return idempotency.Reply{}, err
	}
	variables, err := json.Marshal(op.Variables) // Sorted, so that their order and spacing do not count.
	if err != nil {
		return idempotency.Reply{}, err
	}
	content := [][]byte{[]byte(params.Query), []byte(op.Operation.Name), variables}
	return h.cfg.Keys.Do(r.Context(), key, content, func(ctx context.Context) idempotency.Reply {
		next, ctx := h.executor.DispatchOperation(ctx, op)
		response := next(ctx)
		if response == nil {
			response = &graphql.Response{Errors: h.present(ctx, context.DeadlineExceeded)}
		}
		status := resultStatus(op, response)
		if status != http.StatusOK {
			request.SetRetryAfter(w, errs.Public(response.Errors[0]))
		}
		return idempotency.Reply{Status: status, Body: appendResponse(nil, response), Passing: slices.ContainsFunc(response.Errors, isPassing)}
	})
}

func isPassing(err *gqlerror.Error) bool {
	return idempotency.Passing(request.StatusOf(errs.CodeOf(err)))
}
