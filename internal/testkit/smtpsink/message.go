package smtpsink

import (
	"bytes"
	"encoding/base64"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"mime/quotedprintable"
	"net/mail"
	"net/textproto"
	"strings"
)

// Message is a mail, decoded. Lines of its texts end in \n.
type Message struct {
	// From and To are those of the envelope.
	From                string
	To                  []string
	Header              mail.Header
	Subject, Text, HTML string
	Attachments         []Attachment
}

// Attachment is a file in a message.
type Attachment struct {
	Name, ContentType string
	Data              []byte
}

// Parse decodes a mail with the standard library alone.
func Parse(raw []byte) (m Message, err error) {
	read, err := mail.ReadMessage(bytes.NewReader(raw))
	if err != nil {
		return m, err
	}
	m.Header = read.Header
	if m.Subject, err = new(mime.WordDecoder).DecodeHeader(read.Header.Get("Subject")); err != nil {
		return m, err
	}
	err = m.addPart(textproto.MIMEHeader(read.Header), read.Body)
	return m, err
}

func (m *Message) addPart(header textproto.MIMEHeader, body io.Reader) error {
	kind, parameters, err := mime.ParseMediaType(header.Get("Content-Type"))
	if err != nil {
		return err
	}
	if strings.HasPrefix(kind, "multipart/") {
		return m.addParts(multipart.NewReader(body, parameters["boundary"]))
	}
	switch header.Get("Content-Transfer-Encoding") {
	case "base64":
		body = base64.NewDecoder(base64.StdEncoding, body)
	case "quoted-printable":
		body = quotedprintable.NewReader(body)
	}
	data, err := io.ReadAll(body)
	if err != nil {
		return err
	}
	switch disposition, file, _ := mime.ParseMediaType(header.Get("Content-Disposition")); {
	case disposition == "attachment":
		name, err := new(mime.WordDecoder).DecodeHeader(file["filename"])
		m.Attachments = append(m.Attachments, Attachment{name, kind, data})
		return err
	case kind == "text/html":
		m.HTML = strings.ReplaceAll(string(data), "\r\n", "\n")
	default:
		m.Text = strings.ReplaceAll(string(data), "\r\n", "\n")
	}
	return nil
}

func (m *Message) addParts(parts *multipart.Reader) error {
	for {
		part, err := parts.NextRawPart()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = m.addPart(part.Header, part)
		}
		if err != nil {
			return err
		}
	}
}
