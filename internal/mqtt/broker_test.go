package mqtt_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"math/big"
	"net"
	"testing"
	"time"

	"github.com/eclipse/paho.golang/packets"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/mosquitto"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

func TestAfterABrokerHasLostItsSessionsAllIsSubscribedAgain(t *testing.T) {
	each(t, testserver.Options{}, func(_ *testing.T, r *rig) {
		addSource(r.Admin, numbers)
		r.field.Publish("s/a", "1")
		awaitPoint(r.Admin, "a", "1", "")
		r.stopBroker()
		awaitPoint(r.Admin, "a", "1", `"DOWN"`)
		r.resumeBroker()
		r.reconnect()
		awaitPoint(r.Admin, "a", "1", `"STALE"`)
		r.field.Publish("s/a", "2")
		awaitPoint(r.Admin, "a", "2", "")
	})
}

// refusingBroker accepts one client and refuses its subscriptions, which Mosquitto's ACL file never does.
func refusingBroker(t *testing.T) (url string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { listener.Close() })
	go func() {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		defer conn.Close()
		for err == nil {
			var packet *packets.ControlPacket
			if packet, err = packets.ReadPacket(conn); err != nil {
				return
			}
			switch asked := packet.Content.(type) {
			case *packets.Connect:
				_, err = (&packets.Connack{Properties: &packets.Properties{}}).WriteTo(conn)
			case *packets.Subscribe:
				refusal := packets.Suback{PacketID: asked.PacketID, Reasons: []byte{0x87}, Properties: &packets.Properties{}}
				_, err = refusal.WriteTo(conn)
			}
		}
	}()
	return "mqtt://" + listener.Addr().String()
}

func TestABrokerThatRefusesASubscriptionIsNotConnected(t *testing.T) {
	t.Parallel()
	s := testserver.Start(t, testserver.Options{})
	s.Admin.Must(createBroker, vars{"input": vars{"key": "b", "url": refusingBroker(t), "enabled": false}})
	s.Admin.Must(sourceMutation(`topic: "secret", points: [{key: "a", type: NUMBER}]`))
	s.Admin.Must(updateBroker, vars{"input": vars{"enabled": true}})
	awaitError(t, s.Admin, `refused the subscription to \"secret\": not authorized`)
	awaitPoint(s.Admin, "a", "null", `"DOWN"`)
}

func TestThePasswordLogsInAndIsNeverShownOrStoredInTheClear(t *testing.T) {
	const password = "open-sesame"
	testserver.Each(t, testserver.Options{}, func(t *testing.T, s *testserver.Server) {
		broker := mosquitto.Start(t, mosquitto.Options{Users: map[string]string{"pat": password}})
		s.Admin.Must(createBroker, vars{"input": vars{"key": "b", "url": broker.URL(), "username": "pat", "password": password + "!"}})
		awaitError(t, s.Admin, "refused the connection")
		s.Admin.Must(updateBroker, vars{"input": vars{"password": password}})
		awaitConnected(s.Admin)
		s.Admin.Refused("INVALID", "give the password again", updateBroker, vars{"input": vars{"url": "tcp://" + broker.Address}})
		s.Admin.Must(updateBroker, vars{"input": vars{"keepAlive": "10s"}})
		s.Restart()
		awaitConnected(s.Admin)

		stored, err := s.Store.MqttBroker.Query().Only(access.System(t.Context()))
		require.NoError(t, err)
		shown := s.Admin.Must(`{ mqttBroker(key: "b") { hasPassword } auditEntries { edges { node { action details } } } }`).Raw
		assert.Contains(t, shown, `"hasPassword":true`)
		assert.Contains(t, shown, "update_mqtt_broker")
		assert.NotContains(t, shown+string(stored.SealedPassword)+s.Log(), password)
	})
}

// selfSigned returns a certificate that is its own authority, and its key.
func selfSigned(t *testing.T, name string) (certificate, key string) {
	private, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(t, err)
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), Subject: pkix.Name{CommonName: name}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour), IsCA: true, BasicConstraintsValid: true,
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, &private.PublicKey, private)
	require.NoError(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(private)
	require.NoError(t, err)
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})),
		string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}))
}

func TestTLSChecksTheBrokerAndShowsAClientCertificate(t *testing.T) {
	t.Parallel()
	theirs, theirKey := selfSigned(t, "broker")
	ours, ourKey := selfSigned(t, "client")
	broker := mosquitto.Start(t, mosquitto.Options{
		Files: map[string]string{"cafile": ours, "certfile": theirs, "keyfile": theirKey}, Settings: []string{"require_certificate true"},
	})
	s := testserver.Start(t, testserver.Options{})
	s.Admin.Must(createBroker, vars{"input": vars{"key": "b", "url": "mqtts://" + broker.Address}})
	awaitError(t, s.Admin, "unknown authority")
	s.Admin.Must(updateBroker, vars{"input": vars{"caCertificate": theirs}})
	awaitError(t, s.Admin, "the broker has not answered")

	for cause, input := range map[string]vars{
		"are no pair":         {"clientCertificate": ours, "clientKey": theirKey},
		"holds a private key": {"clientCertificate": ours + ourKey},
		"no PEM certificate":  {"caCertificate": "text"},
		"need a url":          {"url": broker.URL()},
		"with no login":       {"url": "mqtts://pat:secret@" + broker.Address},
		"keepAlive must be":   {"keepAlive": "1s"},
	} {
		s.Admin.Refused("INVALID", cause, updateBroker, vars{"input": input})
	}
	s.Admin.Must(updateBroker, vars{"input": vars{"clientCertificate": ours, "clientKey": ourKey}})
	awaitConnected(s.Admin)
	assert.NotContains(t, s.Admin.Must(`{ auditEntries { edges { node { details } } } }`).Raw, "PRIVATE")
}

func TestRealmsStayApartAndReachOnlyTheirNetworks(t *testing.T) {
	each(t, testserver.Options{}, func(t *testing.T, r *rig) {
		own := mosquitto.Start(t, mosquitto.Options{})
		input := vars{"input": vars{"key": "b", "url": own.URL()}}
		r.Realm("closed").Refused("FORBIDDEN", "field networks", createBroker, input)
		tenant := r.Realm("tenant", "127.0.0.1/32")
		mastersID := r.Admin.Must(`{ mqttBroker(key: "b") { clientId } }`).Get("mqttBroker.clientId").Str
		tenant.Refused("CONFLICT", "in use", createBroker, vars{"input": vars{"key": "b", "url": r.broker.URL(), "clientId": mastersID}})
		tenant.Must(createBroker, input)
		r.Admin.Refused("CONFLICT", "MQTT brokers", `mutation { deleteRealm(key: "tenant") }`)

		listener := r.broker.Connect("opencrate/#")
		r.addPublisher(`kind: VALUE`)
		for _, c := range []*client.Client{r.Admin, tenant} {
			addSource(c, numbers)
		}
		own.Connect().Publish("s/a", "2")
		awaitPoint(tenant, "a", "2", "")
		r.field.Publish("s/a", "1")
		awaitPoint(r.Admin, "a", "1", "")
		assert.Contains(t, listener.Next(), `"value":1,`)

		r.Admin.Must(`mutation { updateRealm(key: "tenant", input: {fieldNetworks: []}) { id } }`)
		awaitError(t, tenant, "field networks")
		awaitPoint(tenant, "a", "2", `"DOWN"`)
		awaitPoint(r.Admin, "a", "1", "")
	})
}
