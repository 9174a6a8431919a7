package sandbox

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
)

// The parent sends a job. The child sends any number of calls, each of which the parent answers
// with a value or a throw, and then a value or a failure.
const (
	frameJob     byte = iota + 1 // The head is a jobHead, and the body the source.
	frameCall                    // The head is a name, and the body a JSON array.
	frameValue                   // The body is JSON.
	frameThrow                   // The body is text.
	frameFailure                 // The body is an Error as JSON.
)

// headSpent, on the frame that ends a job, asks that the child be replaced.
const headSpent = "spent"

// maxFromChild bounds what a child can make its parent hold.
const maxFromChild = 2 * maxJSON

var errBadFrame = errors.New("sandbox: bad frame")

// frame is one message. On the pipe it is the kind, two 32-bit lengths, the head and the body.
type frame struct {
	kind       byte
	head, body []byte
}

const framePrefix = 1 + 4 + 4

// pipe is one end of the connection between parent and child.
type pipe struct {
	in  *bufio.Reader
	out io.Writer
	// limit bounds the head and body of a frame received.
	limit int64
}

func newPipe(in io.Reader, out io.Writer, limit int64) pipe {
	return pipe{in: bufio.NewReader(in), out: out, limit: limit}
}

func (p pipe) send(f frame) error {
	data := append(make([]byte, 0, framePrefix+len(f.head)+len(f.body)), f.kind)
	data = binary.BigEndian.AppendUint32(data, uint32(len(f.head)))
	data = binary.BigEndian.AppendUint32(data, uint32(len(f.body)))
	_, err := p.out.Write(append(append(data, f.head...), f.body...))
	return err
}

func (p pipe) receive() (frame, error) {
	var prefix [framePrefix]byte
	if _, err := io.ReadFull(p.in, prefix[:]); err != nil {
		return frame{}, err
	}
	kind, head, body := prefix[0], int64(binary.BigEndian.Uint32(prefix[1:])), int64(binary.BigEndian.Uint32(prefix[5:]))
	if kind < frameJob || kind > frameFailure || head+body > p.limit {
		return frame{}, errBadFrame
	}
	data := make([]byte, head+body)
	if _, err := io.ReadFull(p.in, data); err != nil {
		return frame{}, err
	}
	return frame{kind: kind, head: data[:head:head], body: data[head:]}, nil
}
