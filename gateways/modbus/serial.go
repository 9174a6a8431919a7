package modbus

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"time"

	"go.bug.st/serial"
)

var (
	parities = map[string]serial.Parity{"N": serial.NoParity, "E": serial.EvenParity, "O": serial.OddParity}
	stopBits = map[int]serial.StopBits{1: serial.OneStopBit, 2: serial.TwoStopBits}
)

// serialPorts opens each port at most once, whatever symbolic links lead to it. Two links on one
// port would read each other's replies, and the system's own lock does not stop root.
type serialPorts struct {
	// open has the real path of each open port as a key.
	open sync.Map
}

// serialPort reads and writes through a File, which has deadlines in both directions. The serial
// library only sets the line up and holds the system's lock on it: its Read uses select, and
// panics on a file descriptor above 1023, which a server with many subscribers soon reaches.
type serialPort struct {
	*os.File
	setup   serial.Port
	release func()
}

func (s *serialPorts) dial(e endpoint, ledger *ledger) (client, error) {
	path, err := filepath.EvalSymlinks(e.address)
	if err != nil {
		return nil, err
	}
	if other, taken := s.open.LoadOrStore(path, e.address); taken {
		return nil, fmt.Errorf("the port is already open as %s; give all its devices the same path", other)
	}
	port, err := openSerialPort(path, e.line)
	if err != nil {
		s.open.Delete(path)
		return nil, err
	}
	port.release = func() { s.open.Delete(path) }
	const bitsPerByte = 11
	return &rtuClient{stream: port, ledger: ledger, byteTime: bitsPerByte * time.Second / time.Duration(e.line.baud)}, nil
}

func openSerialPort(path string, line lineSettings) (*serialPort, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if info.Mode()&os.ModeCharDevice == 0 {
		return nil, errors.New("not a character device")
	}
	file, err := os.OpenFile(path, os.O_RDWR|syscall.O_NOCTTY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	setup, err := serial.Open(path, &serial.Mode{
		BaudRate: line.baud,
		DataBits: 8,
		Parity:   parities[line.parity],
		StopBits: stopBits[line.stopBits],
	})
	if err != nil {
		_ = file.Close()
		return nil, err
	}
	return &serialPort{File: file, setup: setup}, nil
}

// Close drops unsent bytes first, since closing a port that is stuck would wait for them.
func (p *serialPort) Close() error {
	defer p.release()
	return errors.Join(p.setup.ResetOutputBuffer(), p.setup.Close(), p.File.Close())
}
