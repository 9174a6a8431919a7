package request_test

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/fieldgraph/fieldgraph/internal/platform/request"
)

func TestOnlyWorkThatTakesTimeIsAnsweredPastTheDeadline(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		assert.NoError(t, http.NewResponseController(w).SetWriteDeadline(time.Unix(1, 0)))
		if r.URL.Path == "/patient" {
			defer request.TakeTime(request.WithResponse(r.Context(), w))()
		}
	}))
	defer server.Close()
	for path, answered := range map[string]bool{"/patient": true, "/other": false} {
		response, err := server.Client().Get(server.URL + path)
		if assert.Equal(t, answered, err == nil, path); err == nil {
			response.Body.Close()
		}
	}
}
