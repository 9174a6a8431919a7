package mqtt

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/mqtt/topic"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	maxURLBytes      = 512
	maxPasswordBytes = 8 << 10
	maxPEMBytes      = 64 << 10
	minKeepAlive     = 5 * time.Second
	maxKeepAlive     = time.Hour
)

// changedBroker returns a broker with the input's settings in place of its own, if it could work so.
func (s *Service) changedBroker(old *ent.MqttBroker, input model.MqttBrokerUpdate) (*ent.MqttBroker, error) {
	b := *old
	b.URL, b.ClientID = model.Or(input.URL, b.URL), model.Or(input.ClientID, b.ClientID)
	b.KeepAlive, b.Enabled = model.Or(input.KeepAlive, b.KeepAlive), model.Or(input.Enabled, b.Enabled)
	b.Username = changedText(b.Username, input.Username)
	b.CaCertificate = changedText(b.CaCertificate, input.CaCertificate)
	if b.ClientCertificate = changedText(b.ClientCertificate, input.ClientCertificate); b.ClientCertificate == nil {
		b.SealedClientKey = nil
	}
	if input.ClientKey != nil {
		b.SealedClientKey = s.seal(&b, "client key", *input.ClientKey)
	}
	if input.Password != nil {
		b.SealedPassword = s.seal(&b, "password", *input.Password)
	} else if b.URL != old.URL && len(b.SealedPassword) > 0 { // Or it could be read back, by way of one's own broker.
		return nil, errs.New(errs.Invalid, "the stored password is not sent to a new url; give the password again")
	}
	if err := cmp.Or(
		model.CheckName("the url", b.URL, maxURLBytes),
		topic.CheckText("the client id", b.ClientID),
		topic.CheckText("the username", model.Or(b.Username, "none")),
		model.CheckText("the password", model.Or(input.Password, ""), maxPasswordBytes),
		checkCertificates("caCertificate", b.CaCertificate),
		checkCertificates("clientCertificate", b.ClientCertificate),
		model.CheckText("clientKey", model.Or(input.ClientKey, ""), maxPEMBytes),
	); err != nil {
		return nil, err
	}
	if every := b.KeepAlive.Length(); every < minKeepAlive || every > maxKeepAlive || every%time.Second != 0 {
		return nil, errs.New(errs.Invalid, "keepAlive must be whole seconds from %s to %s", model.Span(minKeepAlive), model.Span(maxKeepAlive))
	}
	_, err := s.describe(&b)
	return &b, err
}

// changedText applies an input in which nil keeps an optional text, and the empty text removes it.
func changedText(old, given *string) *string {
	if given != nil && *given == "" {
		return nil
	}
	return cmp.Or(given, old)
}

// checkCertificates keeps a key out of a setting that is shown and audited.
func checkCertificates(what string, pem *string) error {
	if strings.Contains(model.Or(pem, ""), "PRIVATE KEY") {
		return errs.New(errs.Invalid, "%s holds a private key, which belongs in clientKey alone", what)
	}
	return model.CheckText(what, model.Or(pem, ""), maxPEMBytes)
}

func purpose(b *ent.MqttBroker, what string) string {
	return fmt.Sprintf("mqtt %s of %d/%s", what, b.RealmID, b.Key)
}

func (s *Service) seal(b *ent.MqttBroker, what, secret string) []byte {
	if secret == "" {
		return nil
	}
	return s.secrets.Seal([]byte(secret), purpose(b, what))
}

func (s *Service) unseal(b *ent.MqttBroker, what string, sealed []byte) ([]byte, error) {
	if len(sealed) == 0 {
		return nil, nil
	}
	secret, err := s.secrets.Open(sealed, purpose(b, what))
	if err != nil {
		return nil, errs.New(errs.Invalid, "the %s must be given again: %v", what, err)
	}
	return secret, nil
}

// describe returns a broker as its gateway sees it.
func (s *Service) describe(b *ent.MqttBroker) (gateway.Broker, error) {
	described := gateway.Broker{ClientID: b.ClientID, Username: model.Or(b.Username, ""), KeepAlive: b.KeepAlive.Length(), Origin: s.origin}
	at, err := parseURL(b.URL)
	if err != nil {
		return described, err
	}
	described.Address = net.JoinHostPort(at.host, at.port)
	if described.Password, err = s.unseal(b, "password", b.SealedPassword); err != nil {
		return described, err
	}
	if at.secure {
		described.TLS, err = s.tlsConfig(b)
	} else if b.CaCertificate != nil || b.ClientCertificate != nil || len(b.SealedClientKey) > 0 {
		err = errs.New(errs.Invalid, "certificates need a url that starts with mqtts://")
	}
	return described, err
}

func (s *Service) tlsConfig(b *ent.MqttBroker) (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if b.CaCertificate != nil {
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM([]byte(*b.CaCertificate)) {
			return nil, errs.New(errs.Invalid, "caCertificate holds no PEM certificate")
		}
	}
	key, err := s.unseal(b, "client key", b.SealedClientKey)
	if err != nil || (b.ClientCertificate == nil && key == nil) {
		return config, err
	}
	pair, err := tls.X509KeyPair([]byte(model.Or(b.ClientCertificate, "")), key)
	if err != nil {
		return nil, errs.New(errs.Invalid, "clientCertificate and clientKey are no pair: %v", err)
	}
	config.Certificates = []tls.Certificate{pair}
	return config, nil
}

type endpoint struct {
	host, port string
	secure     bool
}

// parseURL does not quote what it refuses, since that may hold a password.
func parseURL(text string) (endpoint, error) {
	malformed := errs.New(errs.Invalid, "the url must look like mqtt://host:1883 or mqtts://host:8883, with no login or path")
	parsed, err := url.Parse(text)
	if err != nil || parsed.Hostname() == "" || parsed.User != nil || len(parsed.Path) > 1 || parsed.RawQuery+parsed.Fragment != "" {
		return endpoint{}, malformed
	}
	at := endpoint{host: parsed.Hostname()}
	switch parsed.Scheme {
	case "mqtt", "tcp":
		at.port = cmp.Or(parsed.Port(), "1883")
	case "mqtts", "ssl":
		at.port, at.secure = cmp.Or(parsed.Port(), "8883"), true
	default:
		return endpoint{}, malformed
	}
	port, err := strconv.ParseUint(at.port, 10, 16)
	if err != nil || port == 0 {
		return endpoint{}, errs.New(errs.Invalid, "the url's port must be from 1 to 65535")
	}
	return at, nil
}

// sameHost ignores ports, since one broker may listen on several.
func sameHost(a, b string) bool {
	first, _ := parseURL(a)
	second, _ := parseURL(b)
	return strings.EqualFold(first.host, second.host)
}
