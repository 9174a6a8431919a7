package socket

import (
	"bufio"
	"context"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// A peer that has not taken the last frames by then does not get them.
	lingerOnClose = 2 * time.Second
	// Pongs are queued without waiting for room. A peer that pings and never reads is cut off here.
	maxBytesBeyondLimit = 16 << 20
	// A larger buffer is let go once it is empty, so that an idle socket stays small.
	maxKeptBuffer = 8 << 10
)

// queuingWriter hands the WebSocket library a queuedConn in place of the bare connection.
type queuingWriter struct {
	http.ResponseWriter
	queue *queuedConn
}

func (w queuingWriter) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	conn, buffered, err := http.NewResponseController(w.ResponseWriter).Hijack()
	if err != nil {
		return nil, nil, err
	}
	w.queue.Conn = conn
	buffered.Writer.Reset(w.queue)
	return w.queue, buffered, conn.SetDeadline(time.Time{}) // Those of the HTTP server no longer apply.
}

// queuedConn is a connection whose Write never blocks. One system call a message would be most of
// the cost of a busy socket, so whatever is written during one call goes out together in the next.
type queuedConn struct {
	net.Conn
	limit int

	mu           sync.Mutex
	queued, idle []byte
	// flushed is not nil while a goroutine flushes, and is closed when that has emptied the queue.
	flushed chan struct{}
	// room is not nil while someone waits for it.
	room chan struct{}
	err  error

	// drained is set whenever the peer has taken enough to make room.
	drained atomic.Bool
}

func (q *queuedConn) Write(p []byte) (int, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.err == nil && len(q.queued) > q.limit+maxBytesBeyondLimit {
		q.err = net.ErrClosed
	}
	if q.err != nil {
		return 0, q.err
	}
	q.queued = append(q.queued, p...)
	if q.flushed == nil {
		q.flushed = make(chan struct{})
		go q.flush()
	}
	return len(p), nil
}

func (q *queuedConn) flush() {
	q.mu.Lock()
	defer q.mu.Unlock()
	for {
		if q.room != nil {
			close(q.room)
			q.room = nil
			q.drained.Store(true)
		}
		if len(q.queued) == 0 || q.err != nil {
			break
		}
		sending := q.queued
		q.queued, q.idle = q.idle, nil
		q.mu.Unlock()
		_, err := q.Conn.Write(sending)
		if err != nil {
			q.abort()
		}
		q.mu.Lock()
		if err != nil {
			q.err = err
		}
		if cap(sending) <= maxKeptBuffer {
			q.idle = sending[:0]
		}
	}
	close(q.flushed)
	q.flushed = nil
}

func (q *queuedConn) waitForRoom(ctx context.Context) error {
	for ctx.Err() == nil {
		q.mu.Lock()
		if len(q.queued) < q.limit || q.err != nil {
			defer q.mu.Unlock()
			return q.err
		}
		if q.room == nil {
			q.room = make(chan struct{})
		}
		room := q.room
		q.mu.Unlock()
		select {
		case <-room:
		case <-ctx.Done():
		}
	}
	return context.Cause(ctx)
}

// Close lets what is queued go out first.
func (q *queuedConn) Close() error {
	q.mu.Lock()
	flushed := q.flushed
	q.mu.Unlock()
	if flushed != nil {
		_ = q.SetWriteDeadline(time.Now().Add(lingerOnClose)) // If this fails, so does the write.
		<-flushed
	}
	return q.Conn.Close()
}

// abort makes every read and write fail at once.
func (q *queuedConn) abort() {
	_ = q.SetDeadline(time.Unix(1, 0)) // It fails only on a connection that is closed already.
}
