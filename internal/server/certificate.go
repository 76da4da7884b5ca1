package server

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"log/slog"
	"os"
	"strings"
	"sync"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// Certificate is a chain and its key in two PEM files. They are read for each new
// connection, which costs less than its handshake, so a renewal needs no restart.
type Certificate struct {
	chainFile, keyFile string
	log                *slog.Logger

	mu         sync.Mutex
	chain, key []byte
	current    *tls.Certificate
	// trouble is what was last logged, since a half-done renewal is met by every connection.
	trouble string
}

// LoadCertificate fails unless the two files are a usable pair now.
func LoadCertificate(chainFile, keyFile string, log *slog.Logger) (*Certificate, error) {
	c := &Certificate{chainFile: chainFile, keyFile: keyFile, log: log}
	if err := c.reload(); err != nil {
		return nil, err
	}
	return c, nil
}

// Leaf returns the certificate that was last served.
func (c *Certificate) Leaf() *x509.Certificate {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.current.Leaf
}

// Covers reports whether the certificate is for host, a name or an IP address.
func (c *Certificate) Covers(host string) bool { return c.Leaf().VerifyHostname(host) == nil }

// config offers HTTP/1.1 alone, so that a stream has a connection to itself, as it has without TLS.
func (c *Certificate) config() *tls.Config {
	return &tls.Config{GetCertificate: c.latest, NextProtos: []string{"http/1.1"}, MinVersion: tls.VersionTLS12}
}

func (c *Certificate) latest(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	before := c.current
	if err := c.reload(); err == nil {
		c.trouble = ""
	} else if c.trouble != err.Error() {
		c.trouble = err.Error()
		c.log.Warn("the last good certificate stays in use", "reason", c.trouble)
	}
	if c.current != before {
		c.log.Info("the certificate has been renewed", "file", c.chainFile)
	}
	return c.current, nil
}

func (c *Certificate) reload() error {
	chain, err := readPEM("certificate", c.chainFile)
	if err != nil {
		return err
	}
	key, err := readPEM("key", c.keyFile)
	if err != nil || c.current != nil && bytes.Equal(chain, c.chain) && bytes.Equal(key, c.key) {
		return err
	}
	pair, err := tls.X509KeyPair(chain, key)
	if err != nil {
		return ops.Errorf(workspace.Invalid, "--tls-cert takes the chain as PEM, the server's own certificate first. --tls-key takes that one's private key as PEM, with no passphrase.",
			"%s and %s are not a certificate and its key: %s", c.chainFile, c.keyFile, strings.TrimPrefix(err.Error(), "tls: "))
	}
	c.chain, c.key, c.current = chain, key, &pair
	return nil
}

func readPEM(what, name string) (content []byte, err error) {
	const maxSize = 1 << 20
	info, err := os.Stat(name)
	if err == nil && (!info.Mode().IsRegular() || info.Size() > maxSize) { // a pipe could not be read again
		return nil, ops.Errorf(workspace.Invalid, "Name a PEM file.", "the %s %s is not an ordinary file of under 1 MiB", what, name)
	}
	if err == nil {
		content, err = os.ReadFile(name)
	}
	if err != nil {
		return nil, ops.Errorf(workspace.Invalid, "Check its name, and that this user may read it.", "cannot read the %s %s: %v", what, name, errors.Unwrap(err))
	}
	return content, nil
}

// quietHandshakes drops net/http's line for each failed handshake, with which any passer-by could fill the log.
type quietHandshakes struct{ slog.Handler }

func (q quietHandshakes) Handle(ctx context.Context, record slog.Record) error {
	if strings.HasPrefix(record.Message, "http: TLS handshake error") {
		return nil
	}
	return q.Handler.Handle(ctx, record)
}
