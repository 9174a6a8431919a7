package transport

import (
	"encoding/json"

	"github.com/vektah/gqlparser/v2/gqlerror"
)

// Close codes of graphql-transport-ws. Its clients give up on all of these but closeForbidden,
// closeInitTimeout and closeTryLater.
const (
	closeTryLater       = 1013
	closeBadRequest     = 4400
	closeUnauthorized   = 4401
	closeForbidden      = 4403
	closeBadSubprotocol = 4406
	closeInitTimeout    = 4408
	closeDuplicateID    = 4409
	closeTooManyInits   = 4429
)

// verb is what a client's message asks for, whatever its subprotocol calls that.
type verb int

const (
	verbUnknown verb = iota
	verbInit
	verbSubscribe
	verbStop
	verbPing
	verbIgnore
	verbTerminate
)

// subprotocol is one way to name the same exchange. Each socket is sent only its own one's types.
type subprotocol struct {
	verbs map[string]verb
	// result is the type of a message that carries a result.
	result string
	// legacy is graphql-ws, the protocol of subscriptions-transport-ws and older Apollo clients.
	legacy bool
}

const (
	currentName = "graphql-transport-ws"
	legacyName  = "graphql-ws"
)

var subprotocols = map[string]*subprotocol{
	currentName: {result: "next", verbs: map[string]verb{
		"connection_init": verbInit, "subscribe": verbSubscribe, "complete": verbStop, "ping": verbPing, "pong": verbIgnore,
	}},
	legacyName: {result: "data", legacy: true, verbs: map[string]verb{
		"connection_init": verbInit, "start": verbSubscribe, "stop": verbStop, "connection_terminate": verbTerminate,
	}},
}

var (
	ackMessage       = []byte(`{"type":"connection_ack"}`)
	pongMessage      = []byte(`{"type":"pong"}`)
	keepAliveMessage = []byte(`{"type":"ka"}`)
)

// message is what a client sends.
type message struct {
	ID      string          `json:"id"`
	Type    string          `json:"type"`
	Payload json.RawMessage `json:"payload"`
}

// messageHead returns the start of a message about an operation, without its closing brace.
func messageHead(id, messageType string) []byte {
	quoted, _ := json.Marshal(id) // Any string can be marshalled.
	return []byte(`{"id":` + string(quoted) + `,"type":"` + messageType + `"`)
}

func completeMessage(id string) []byte { return append(messageHead(id, "complete"), '}') }

// errorMessage ends an operation. The legacy protocol carries one error, and the current one a list.
func (p *subprotocol) errorMessage(id string, failures gqlerror.List) []byte {
	head := append(messageHead(id, "error"), `,"payload":`...)
	if p.legacy {
		return append(appendError(head, failures[0]), '}')
	}
	return append(appendErrors(head, failures), '}')
}

// connectionErrorMessage is how the legacy protocol says why a socket is about to close.
func connectionErrorMessage(failure *gqlerror.Error) []byte {
	return append(appendError([]byte(`{"type":"connection_error","payload":`), failure), '}')
}

func appendError(dst []byte, failure *gqlerror.Error) []byte {
	encoded, _ := json.Marshal(failure) // It holds only strings and numbers.
	return append(dst, encoded...)
}
