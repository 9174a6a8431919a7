package mail

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"os"
	"strconv"

	gomail "github.com/wneessen/go-mail"
)

var (
	defaultPorts = map[string]string{"smtp": "587", "smtps": "465"}
	policies     = map[string]gomail.TLSPolicy{"required": gomail.TLSMandatory, "optional": gomail.TLSOpportunistic, "off": gomail.NoTLS}
)

// server is what --smtp-url says.
type server struct {
	host        string
	port        int
	login       *url.Userinfo
	implicitTLS bool
	startTLS    gomail.TLSPolicy
	tls         *tls.Config
}

// parseServer never repeats the URL in an error, since it may hold a password.
func parseServer(raw string) (*server, error) {
	misshapen := errors.New("it must look like smtp://user:password@host:587 or smtps://host, with signs in the password percent-encoded")
	parsed, err := url.Parse(raw)
	if err != nil || defaultPorts[parsed.Scheme] == "" || parsed.Hostname() == "" || len(parsed.Path) > 1 || parsed.Fragment != "" {
		return nil, misshapen
	}
	port, portErr := strconv.ParseUint(cmp.Or(parsed.Port(), defaultPorts[parsed.Scheme]), 10, 16)
	query, queryErr := url.ParseQuery(parsed.RawQuery)
	if portErr != nil || port == 0 || queryErr != nil {
		return nil, misshapen
	}
	for name := range query {
		if name != "starttls" && name != "ca" {
			return nil, errors.New("its only parameters are starttls and ca")
		}
	}
	s := &server{host: parsed.Hostname(), port: int(port), login: parsed.User, implicitTLS: parsed.Scheme == "smtps"}
	s.tls = &tls.Config{ServerName: s.host, MinVersion: tls.VersionTLS12}
	return s, cmp.Or(s.setPolicy(query.Get("starttls")), s.trust(query.Get("ca")))
}

func (s *server) isLocal() bool {
	address, err := netip.ParseAddr(s.host)
	return s.host == "localhost" || (err == nil && address.IsLoopback())
}

func (s *server) setPolicy(name string) error {
	switch {
	case s.implicitTLS && name != "":
		return errors.New("starttls is for smtp://; smtps:// is encrypted from the start")
	case s.implicitTLS, name == "" && s.isLocal():
		s.startTLS = gomail.NoTLS
		return nil
	}
	policy, known := policies[cmp.Or(name, "required")]
	if !known {
		return errors.New("starttls must be required, optional or off")
	}
	if s.login != nil && policy != gomail.TLSMandatory && !s.isLocal() {
		return errors.New("a password is never sent in the clear, so it needs starttls=required or smtps://")
	}
	s.startTLS = policy
	return nil
}

func (s *server) trust(file string) error {
	if file == "" {
		return nil
	}
	text, err := os.ReadFile(file)
	if err != nil {
		return fmt.Errorf("ca: %w", err)
	}
	if s.tls.RootCAs = x509.NewCertPool(); !s.tls.RootCAs.AppendCertsFromPEM(text) {
		return fmt.Errorf("ca: %s holds no PEM certificate", file)
	}
	return nil
}

func (s *server) options() []gomail.Option {
	options := []gomail.Option{
		gomail.WithPort(s.port), gomail.WithTimeout(timeout), gomail.WithTLSPolicy(s.startTLS), gomail.WithTLSConfig(s.tls),
	}
	if s.login == nil {
		return options
	}
	password, _ := s.login.Password()
	// setPolicy has seen to it that the connection is encrypted or local.
	return append(options, gomail.WithUsername(s.login.Username()), gomail.WithPassword(password), gomail.WithOpportunisticSMTPAuth(
		gomail.SMTPAuthPlainNoEnc, gomail.SMTPAuthLoginNoEnc, gomail.SMTPAuthSCRAMSHA256, gomail.SMTPAuthCramMD5))
}
