package mail

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	netmail "net/mail"
	"strings"
	"time"
	"unicode"

	gomail "github.com/wneessen/go-mail"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	maxAddressBytes = 254
	// These keep a header's line within what SMTP allows, even where it cannot be folded.
	maxSubjectBytes = 400
	maxNameBytes    = 200
)

// Message is one mail. Its texts may hold anything: what a header cannot bear becomes a space.
type Message struct {
	// ID gives the Message-ID, so that a receiver can tell a repeat. It must be unique to the message;
	// without one, each attempt has its own.
	ID                  string
	To                  []Address
	Subject, Text, HTML string
	Attachments         []Attachment
}

// Address is a mailbox, and optionally its owner's name.
type Address struct{ Name, Email string }

// Attachment is a file in a message.
type Attachment struct {
	Name, ContentType string
	Data              []byte
}

// CheckAddress refuses all but one bare address, such as ann@example.com.
func CheckAddress(address string) error {
	parsed, err := netmail.ParseAddress(address)
	unfit := func(r rune) bool { return r <= ' ' || r > '~' }
	if err != nil || parsed.Address != address || len(address) > maxAddressBytes || strings.ContainsFunc(address, unfit) {
		return errs.New(errs.Invalid, "%.80q is not a mail address such as ann@example.com, in ASCII and with no name beside it", address)
	}
	return nil
}

func (m Message) compose(from *netmail.Address, now time.Time) (*gomail.Msg, error) {
	if len(m.To) == 0 {
		return nil, errs.New(errs.Invalid, "a mail needs a recipient")
	}
	composed := gomail.NewMsg(gomail.WithNoDefaultUserAgent())
	composed.FromMailAddress(from)
	for _, to := range m.To {
		if err := CheckAddress(to.Email); err != nil {
			return nil, err
		}
		// net/mail writes a backslash into an encoded word as it is, which its own parser then refuses.
		name := strings.ReplaceAll(model.Clip(oneLine(to.Name), maxNameBytes), `\`, "/")
		composed.AddToMailAddress(&netmail.Address{Name: defuse(name), Address: to.Email})
	}
	digest := sha256.Sum256([]byte(cmp.Or(m.ID, rand.Text())))
	composed.SetMessageIDWithValue(fmt.Sprintf("%x%s", digest[:16], from.Address[strings.LastIndex(from.Address, "@"):]))
	composed.SetDateWithValue(now.UTC())
	composed.Subject(defuse(model.Clip(oneLine(m.Subject), maxSubjectBytes)))
	composed.SetGenHeader("Auto-Submitted", "auto-generated") // RFC 3834: no out-of-office replies.
	composed.SetBodyString(gomail.TypeTextPlain, m.Text)
	if m.HTML != "" {
		composed.AddAlternativeString(gomail.TypeTextHTML, m.HTML)
	}
	for _, file := range m.Attachments {
		kind := gomail.ContentType(cmp.Or(oneLine(file.ContentType), "application/octet-stream"))
		composed.AttachReadSeeker(model.Clip(oneLine(file.Name), maxNameBytes), bytes.NewReader(file.Data), gomail.WithFileContentType(kind))
	}
	return composed, nil
}

func oneLine(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }), " ")
}

// defuse keeps a reader from decoding what only looks like an encoded word, and might hide a line break.
func defuse(text string) string { return strings.ReplaceAll(text, "=?", "= ?") }
