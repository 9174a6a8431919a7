package main

import (
	"context"
	"fmt"

	"github.com/coder/websocket"
	"github.com/tidwall/gjson"
)

// subscriber is a graphql-transport-ws socket with one subscription to pointChanged.
type subscriber struct{ conn *websocket.Conn }

// subscribe opens a socket that lasts until ctx ends.
func (s *server) subscribe(ctx context.Context, keys []string) (*subscriber, error) {
	conn, _, err := websocket.Dial(ctx, s.url+"/graphql", //nolint:bodyclose // Dial owns the body.
		&websocket.DialOptions{Subprotocols: []string{"graphql-transport-ws"}})
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() { _ = conn.CloseNow() }) // The server may have closed it.
	sub := &subscriber{conn}
	hello := fmt.Appendf(nil, `{"type":"connection_init","payload":{"Authorization":"Bearer %s"}}`, s.token)
	if err := conn.Write(ctx, websocket.MessageText, hello); err != nil {
		return nil, err
	}
	if _, err := sub.read("connection_ack"); err != nil {
		return nil, err
	}
	payload := operation(`subscription($keys: [String!]) { pointChanged(keys: $keys) { key value time status cursor } }`, vars{"keys": keys})
	return sub, conn.Write(ctx, websocket.MessageText, fmt.Appendf(nil, `{"id":"1","type":"subscribe","payload":%s}`, payload))
}

// read takes no context, since watching one for each message would take time from the server.
func (s *subscriber) read(messageType string) ([]byte, error) {
	_, message, err := s.conn.Read(context.Background())
	if err == nil && gjson.GetBytes(message, "type").Str != messageType {
		err = fmt.Errorf("want %s, got %s", messageType, message)
	}
	return message, err
}

// expect requires the next event to carry a sample.
func (s *subscriber) expect(want sample) error {
	message, err := s.read("next")
	if err != nil {
		return err
	}
	if event := gjson.GetBytes(message, "payload.data.pointChanged"); event.Get("key").Str != want.Key || event.Get("value").Num != want.Value {
		return fmt.Errorf("want %s = %v, got %s", want.Key, want.Value, message)
	}
	return nil
}
