package main

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"sync"
	"time"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/slave"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

// simulated is a Modbus device that notes when it is polled. Each register holds its address plus
// the number of the poll, so every value changes every time.
type simulated struct {
	key, url string
	unit     int
	// doomed devices go silent when the measurement begins.
	doomed bool
	// shared says that its endpoint has other units too.
	shared bool

	mu     sync.Mutex
	silent bool
	polls  []time.Time
}

// Read implements slave.Handler. A poll is the read that starts at register 0.
func (d *simulated) Read(_ uint8, _ model.ModbusTable, address uint16, values []uint16) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if address == 0 {
		d.polls = append(d.polls, time.Now())
	}
	for i := range values {
		values[i] = uint16(len(d.polls) + int(address) + i)
	}
	return nil
}

// Write implements slave.Handler.
func (*simulated) Write(uint8, model.ModbusTable, uint16, []uint16) error {
	return errors.ErrUnsupported
}

func (d *simulated) goSilent() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.silent = true
}

func (d *simulated) state() (polls []time.Time, silent bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.polls, d.silent
}

// serveUnits gives devices one endpoint, with unit ids from 1, until the lab is cleared.
func (l *lab) serveUnits(ctx context.Context, devices []*simulated) error {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	l.onClear(listener.Close)
	for i, d := range devices {
		d.url, d.unit, d.shared = "tcp://"+listener.Addr().String(), i+1, len(devices) > 1
	}
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go answerUnits(conn, devices)
		}
	}()
	return nil
}

// answerUnits serves a connection until the server closes it. slave.ServeTCP cannot stay silent.
func answerUnits(conn net.Conn, devices []*simulated) {
	defer conn.Close()
	var request [12]byte // A read: transaction, protocol, length, unit, and five bytes of PDU.
	for {
		if _, err := io.ReadFull(conn, request[:]); err != nil {
			return
		}
		unit := request[6]
		if _, silent := devices[unit-1].state(); silent {
			continue
		}
		pdu := slave.Respond(devices[unit-1], unit, request[7:])
		header := append(binary.BigEndian.AppendUint16(request[:4:4], uint16(1+len(pdu))), unit)
		if _, err := conn.Write(append(header, pdu...)); err != nil {
			return
		}
	}
}
