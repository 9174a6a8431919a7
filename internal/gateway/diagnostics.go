package gateway

import (
	"sync"
	"time"
)

// DeviceDiagnoser is a Poller that keeps diagnostics. Reading them is cheap and does no I/O.
type DeviceDiagnoser interface {
	Diagnostics() DeviceDiagnostics
}

// LinkDiagnoser is a Driver that keeps diagnostics. Reading them is cheap and does no I/O.
type LinkDiagnoser interface {
	// Links returns the links in use, ordered by name. They are those of all realms.
	Links() []LinkDiagnostics
}

// Traffic counts the requests to a device, or on a link. Each attempt is a request.
type Traffic struct {
	Requests int64
	// Timeouts counts requests that got no reply in time.
	Timeouts int64
	// Exceptions counts refusals: Modbus exceptions, and BACnet errors, rejects and aborts.
	Exceptions int64
	// Malformed counts replies and datagrams that made no sense, and were dropped.
	Malformed int64
	// ConnectionErrors counts connections that could not be made, or were lost.
	ConnectionErrors int64
	// Replies counts the requests that were answered, refusals included. The latencies are theirs.
	Replies                               int64
	LastLatency, MaxLatency, TotalLatency time.Duration
	// LastError stays after a recovery. It is empty, and a time is zero, until there is one.
	LastError                string
	LastErrorAt, LastReplyAt time.Time
}

// MeanLatency is 0 until there is a reply.
func (t Traffic) MeanLatency() time.Duration {
	return t.TotalLatency / time.Duration(max(t.Replies, 1))
}

// DeviceDiagnostics is what a Poller has counted since it started.
type DeviceDiagnostics struct {
	Traffic
	// Link is the name of the device's link.
	Link string
	// Polls counts the polls that were completed.
	Polls int64
	// MissedCycles counts the periods that went by without a poll while the device was up.
	MissedCycles int64
	// NextRetry is when a device that is down is tried again. It is zero while the device is up.
	NextRetry time.Time
}

// LinkDiagnostics is what has been counted on a connection, serial port or socket that devices share.
type LinkDiagnostics struct {
	Traffic
	// Name is the link's URL in normal form, such as tcp://10.0.0.5:502.
	Name      string
	Connected bool
	// Devices is how many devices use the link, and Waiting how many polls and commands are queued.
	Devices, Waiting int
	// NextRetry is the earliest among its devices. It is zero while none is down.
	NextRetry time.Time
}

// Outcome is how a request ended.
type Outcome int

// The outcomes, each with its count in Traffic.
const (
	Answered Outcome = iota
	Refused
	TimedOut
	Malformed
	Disconnected
)

// Meter counts Traffic. The zero value is ready, and may be used from several goroutines.
type Meter struct {
	mu      sync.Mutex
	traffic Traffic
}

// Request counts a request that ended at the given time. err is nil if it was Answered.
func (m *Meter) Request(at time.Time, outcome Outcome, latency time.Duration, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	t := &m.traffic
	t.Requests++
	if outcome == Answered || outcome == Refused {
		t.Replies++
		t.LastReplyAt, t.LastLatency = at, latency
		t.MaxLatency = max(t.MaxLatency, latency)
		t.TotalLatency += latency
	}
	t.note(at, outcome, err)
}

// Failure counts what went wrong without a request: a failure to connect, or a stray datagram.
func (m *Meter) Failure(at time.Time, outcome Outcome, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.traffic.note(at, outcome, err)
}

// Traffic returns the counts so far.
func (m *Meter) Traffic() Traffic {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.traffic
}

func (t *Traffic) note(at time.Time, outcome Outcome, err error) {
	switch outcome {
	case Answered:
	case Refused:
		t.Exceptions++
	case TimedOut:
		t.Timeouts++
	case Malformed:
		t.Malformed++
	case Disconnected:
		t.ConnectionErrors++
	}
	if err != nil {
		t.LastError, t.LastErrorAt = err.Error(), at
	}
}
