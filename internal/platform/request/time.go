package request

import (
	"context"
	"net/http"
	"time"
)

// replyTime is how long a caller has to take the reply to work that took its time.
const replyTime = 2 * time.Minute

type responseKey struct{}

// WithResponse returns a context whose work may call TakeTime.
func WithResponse(ctx context.Context, w http.ResponseWriter) context.Context {
	return context.WithValue(ctx, responseKey{}, w)
}

// TakeTime lifts the time limit of the response until done is called, for work that grows with the data.
func TakeTime(ctx context.Context) (done func()) {
	w, ok := ctx.Value(responseKey{}).(http.ResponseWriter)
	if !ok {
		return func() {}
	}
	response := http.NewResponseController(w)
	_ = response.SetWriteDeadline(time.Time{}) // It fails only if the caller has gone.
	return func() { _ = response.SetWriteDeadline(time.Now().Add(replyTime)) }
}
