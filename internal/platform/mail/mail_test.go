package mail_test

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"net"
	"strings"
	"testing"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/mail"
	"github.com/fieldgraph/fieldgraph/internal/testkit/smtpsink"
)

var awkward = mail.Message{
	ID: "one\r\n", To: []mail.Address{{Name: "Ann \"🔥\"\r\nBcc: eve@example.com", Email: "ann@example.com"}},
	Subject: "Kühlraum 🔥\r\nBcc: eve@example.com", Text: "one\n.\nKühl =1+1", HTML: "<p>Kühl</p>",
	Attachments: []mail.Attachment{{Name: "März\nreport.pdf", ContentType: "application/pdf", Data: []byte{0, 1, 255}}},
}

func open(cfg mail.Config) (*mail.Sender, error) {
	return mail.New(cfg, clockwork.NewFakeClock(), slog.New(slog.DiscardHandler))
}

func sender(t testing.TB, url string) *mail.Sender {
	s, err := open(mail.Config{URL: url})
	require.NoError(t, err)
	return s
}

func TestAMessageArrivesWholeAndKeepsItsID(t *testing.T) {
	sink := smtpsink.Start(t)
	s, err := open(mail.Config{URL: sink.URL, From: "Plant <alarms@example.com>"})
	require.NoError(t, err)
	other := awkward
	other.ID = "two"
	for _, m := range []mail.Message{awkward, awkward, other} {
		require.NoError(t, s.Send(t.Context(), m))
	}
	got := sink.Messages()
	require.Len(t, got, 3)
	assert.Equal(t, smtpsink.Message{
		From: "alarms@example.com", To: []string{"ann@example.com"}, Header: got[0].Header,
		Subject: "Kühlraum 🔥 Bcc: eve@example.com", Text: awkward.Text, HTML: awkward.HTML,
		Attachments: []smtpsink.Attachment{{Name: "März report.pdf", ContentType: "application/pdf", Data: []byte{0, 1, 255}}},
	}, got[0])
	id := got[0].Header.Get("Message-ID")
	assert.Regexp(t, `^<\w+@example\.com>$`, id)
	assert.Equal(t, id, got[1].Header.Get("Message-ID"))
	assert.NotEqual(t, id, got[2].Header.Get("Message-ID"))
}

func FuzzHeadersStayText(f *testing.F) {
	random := rand.New(rand.NewPCG(1, 2))
	pieces := []string{"\r\n", "\n", "Bcc: e@x.y", `"`, `\`, "<", ">", ",", " ", "é", "🔥", "\x00", "\xff", "\u2028", "=?utf-8?q?=0D=0A?=",
		strings.Repeat("x", 1200), strings.Repeat("🔥", 300)}
	for range 40 {
		var text string
		for range 6 {
			text += pieces[random.IntN(len(pieces))]
		}
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		sink := smtpsink.Start(t)
		require.NoError(t, sender(t, sink.URL).Send(t.Context(), mail.Message{
			ID: text, To: []mail.Address{{Name: text, Email: "ann@example.com"}}, Subject: text, Attachments: []mail.Attachment{{Name: text}},
		}))
		got := sink.Messages()[0]
		to, err := got.Header.AddressList("To")
		require.NoError(t, err)
		require.Len(t, to, 1)
		assert.Equal(t, []string{"ann@example.com", "ann@example.com"}, append(got.To, to[0].Address))
		assert.Empty(t, got.Header.Get("Bcc"))
		assert.False(t, strings.ContainsAny(got.Subject+to[0].Name, "\r\n"))
		assert.Len(t, got.Attachments, 1)
	})
}

func TestFailuresSayWhetherToTryAgain(t *testing.T) {
	err := sender(t, "").Send(t.Context(), awkward)
	require.ErrorContains(t, err, "--smtp-url")
	assert.Equal(t, errs.Unavailable, errs.CodeOf(err))

	sink := smtpsink.Start(t)
	s := sender(t, sink.URL)
	expect := func(cause string, permanent, reachable bool) {
		t.Helper()
		err := s.Send(t.Context(), awkward)
		require.ErrorContains(t, errs.Public(err), cause)
		assert.Equal(t, []bool{permanent, reachable}, []bool{mail.Permanent(err), s.Reachable()})
	}
	sink.SetDown(true)
	expect("421", false, false)
	sink.SetDown(false)
	sink.Refuse(451)
	expect("451", false, true)
	sink.Refuse(550)
	expect("550", true, true)
	s = sender(t, sink.URL+"?starttls=required")
	expect("STARTTLS", false, false)
	assert.True(t, mail.Permanent(s.Send(t.Context(), mail.Message{To: []mail.Address{{Email: "a@b.c\r\nDATA"}}})))
	assert.Empty(t, sink.Messages())
}

func TestSendingToAServerThatHangsEndsWithItsContext(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer listener.Close()
	ctx, cancel := context.WithCancel(t.Context())
	s, done := sender(t, "smtp://"+listener.Addr().String()), make(chan error)
	go func() { done <- s.Send(ctx, awkward) }()
	conn, err := listener.Accept()
	require.NoError(t, err)
	defer conn.Close()
	cancel()
	err = <-done
	require.Error(t, err)
	assert.NotContains(t, err.Error(), "timeout")
	assert.NotContains(t, err.Error(), "127.0.0.1")
}

func TestFlagsAndAddressesAreChecked(t *testing.T) {
	for url, cause := range map[string]string{
		"mail.example.com:25":                                   "must look like",
		"smtp://ann:hunter2/x@mail.example.com":                 "percent-encoded",
		"smtp://mail.example.com:70000":                         "must look like",
		"smtp://mail.example.com?tls=1":                         "only parameters",
		"smtp://mail.example.com?starttls=yes":                  "required, optional or off",
		"smtps://mail.example.com?starttls=off":                 "from the start",
		"smtp://ann:hunter2@mail.example.com?starttls=off":      "in the clear",
		"smtp://ann:hunter2@mail.example.com?starttls=optional": "in the clear",
		"smtp://mail.example.com?ca=testdata/server.py":         "no PEM certificate",
		"smtp://ann:hunter2@mail.example.com":                   "--mail-from",
	} {
		_, err := open(mail.Config{URL: url})
		require.ErrorContains(t, err, cause, url)
		assert.NotContains(t, err.Error(), "hunter2")
	}
	require.NoError(t, mail.CheckAddress("ann.o'neil+cold@plant.example.com"))
	for _, address := range []string{"", "ann", "Ann <a@b.c>", "a@b.c, d@e.f", "a@b.c\n", " a@b.c", "ä@b.c", strings.Repeat("a", 255) + "@b.c"} {
		assert.Equal(t, errs.Invalid, errs.CodeOf(mail.CheckAddress(address)), address)
	}
}
