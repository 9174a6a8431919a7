// Package outbound guards calls to addresses that users give.
package outbound

// Client is the guarded client.
type Client struct{}
