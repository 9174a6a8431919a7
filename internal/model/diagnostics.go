package model

import "time"

// FieldTraffic counts the requests to a device, or on a link. The counts outgrow GraphQL's Int.
type FieldTraffic struct {
	Requests, Replies, Timeouts, Exceptions, Dropped, ConnectionErrors float64
	// The latencies are nil until there is a reply.
	LastLatencyMs, MeanLatencyMs, MaxLatencyMs *float64
	LastError                                  *string
	LastErrorAt, LastReplyAt                   *time.Time
}

// DeviceDiagnostics is how the polling of a device has gone since it was last started.
type DeviceDiagnostics struct {
	Traffic             *FieldTraffic
	Polls, MissedCycles float64
	NextRetry           *time.Time
	Link                *LinkDiagnostics
}

// LinkDiagnostics is a connection, serial port or socket, as one realm may see it.
type LinkDiagnostics struct {
	Name      string
	Protocol  Protocol
	Connected bool
	Devices   int
	Waiting   *int
	NextRetry *time.Time
	Traffic   *FieldTraffic
}
