package app

import (
	"errors"
	"fmt"
	"log/slog"
	"net/url"

	"github.com/fieldgraph/fieldgraph/internal/platform/limits"
	"github.com/fieldgraph/fieldgraph/rest"
)

// Config is the flags of serve. Each is also an environment variable.
type Config struct {
	Listen      string `default:"127.0.0.1:8080" help:"The address to serve on."`
	Data        string `default:"./data" help:"The folder for the embedded database."`
	Demo        bool   `help:"Add a simulated building, polled over Modbus on loopback."`
	PublicURL   string `placeholder:"URL" help:"Where users reach the server, if not at the listen address."`
	DatabaseURL string `placeholder:"URL" help:"A PostgreSQL database to use in place of the embedded one."`
	RedisURL    string `placeholder:"URL" help:"A Redis server on which to count rate limits."`

	LogLevel  slog.Level `default:"info" help:"debug, info, warn or error. debug logs every request."`
	LogFormat string     `default:"text" enum:"text,json" help:"text or json."`

	Security Security   `embed:"" group:"Security"`
	Rates    RateLimits `embed:"" group:"Rate limits"`
	Limits   Limits     `embed:"" group:"Limits"`
	Scripts  Scripts    `embed:"" group:"Scripts"`
	Bacnet   Bacnet     `embed:"" group:"BACnet/IP"`
	Outbound Outbound   `embed:"" group:"Outbound calls"`
	Mail     Mail       `embed:"" group:"Mail"`
	Backups  Backups    `embed:"" group:"Backups"`
}

// Security is the flags for credentials, TLS, browsers and proxies.
type Security struct {
	AdminPassword  string       `placeholder:"TEXT" help:"The password of admin, on the first start only. Prefer the variable to the flag."`
	SigningKey     string       `placeholder:"TEXT" help:"Signs login tokens; 32 bytes or more. By default one is made and stored."`
	SecretsKey     string       `placeholder:"TEXT" help:"Encrypts stored secrets; 32 bytes or more. By default one is made and stored beside them."`
	LoginLifetime  span         `default:"24h" help:"How long a login lasts."`
	TLSCert        string       `placeholder:"FILE" and:"tls" help:"Serve HTTPS with this PEM certificate chain."`
	TLSKey         string       `placeholder:"FILE" and:"tls" help:"The PEM key of that certificate."`
	CORSOrigins    rest.Origins `default:"localhost" help:"The origins whose pages may call the API: such as https://app.example.com, localhost for any port here, or *."`
	TrustedProxies []network    `placeholder:"CIDR" help:"The proxies whose X-Forwarded-For counts."`
}

// RateLimits is the flags for how often callers may call.
type RateLimits struct {
	RateLimit          string      `default:"on" enum:"on,off" help:"on or off."`
	RateLimitIP        limits.Rate `default:"1200/10s" help:"Requests from one IP address."`
	RateLimitGlobal    limits.Rate `default:"100000/10s" help:"Requests from all callers together."`
	RateLimitLoginIP   limits.Rate `default:"10/15m" help:"Failed logins from one IP address."`
	RateLimitLoginName limits.Rate `default:"20/15m" help:"Failed logins for one username."`

	RateLimitIngest     limits.Rate `default:"60/1m" help:"Requests to OpenSense's ingest routes for one device."`
	RateLimitRead       limits.Rate `default:"120/1m" help:"Requests to OpenSense's measurement routes in one realm."`
	RateLimitReport     limits.Rate `default:"4/1m" help:"Reports ordered through OpenSense in one realm."`
	RateLimitManagement limits.Rate `default:"600/1m" help:"Requests to OpenSense's other routes in one realm."`
}

// Limits is the flags for how much callers may send and ask for, and how much is kept.
type Limits struct {
	MaxBody          size  `default:"1MiB" help:"The size of a request body or a GraphQL socket message."`
	MaxLinesBody     size  `default:"32MiB" help:"The size of a body of line protocol, once inflated."`
	MaxLinesFields   count `default:"500000" help:"Fields in one request of line protocol."`
	MaxTokens        count `default:"50000" help:"Tokens in a GraphQL document."`
	MaxFields        count `default:"2000" help:"Fields in a GraphQL document, with its fragments written out."`
	MaxDepth         count `default:"15" help:"The depth of a GraphQL operation."`
	MaxCost          count `default:"250000" help:"The cost of a GraphQL operation: about the number of fields that it may return."`
	MaxPage          count `default:"1000" help:"Items in a page of a list."`
	MaxSamples       count `default:"10000" help:"Samples in one call or one page of history."`
	MaxPoints        count `default:"1000000" help:"Points in a realm."`
	MaxClockAhead    span  `default:"5m" help:"How far in the future a sample may be stamped."`
	MaxSubscriptions count `default:"100" help:"Operations running on one socket."`
	MaxStreams       count `default:"10000" help:"GraphQL sockets and event streams of one user or API key."`
	MaxWSSockets     count `default:"5" name:"max-ws-sockets" help:"Sockets on OpenCrate's /ws of one user or API key."`
	MaxQueued        size  `default:"256KiB" help:"What may wait in memory for one slow socket. The rest waits in the journal."`
	MaxOpening       count `default:"1000000" help:"Events of opening states that may wait in memory for one user or API key."`
	AuthTimeout      span  `default:"10s" help:"How long a socket may stay open without a credential."`
	PingEvery        span  `default:"20s" help:"How often GraphQL streams are pinged, and how long they have to answer."`
	JournalMaxAge    span  `default:"24h" help:"How far back a subscriber can resume."`
	JournalMaxSize   size  `default:"1GiB" help:"The size of the journal, which may shorten that."`
}

// Validate is called by the flag parser.
func (c *Config) Validate() error {
	if c.PublicURL != "" {
		if parsed, err := url.Parse(c.PublicURL); err != nil || parsed.Host == "" || (parsed.Scheme != "http" && parsed.Scheme != "https") {
			return errors.New("--public-url must look like https://fieldgraph.example.com")
		}
	}
	if err := c.Security.CORSOrigins.Check(); err != nil {
		return fmt.Errorf("--cors-origins: %w", err)
	}
	return nil
}
