package main

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/server"
	"github.com/tandem/tandem/internal/state/layout"
	"github.com/tandem/tandem/workspace"
)

const loopback = "127.0.0.1"

// entrance is how a daemon is reached.
type entrance struct {
	// hostname is the one in --addr.
	hostname    string
	certificate *server.Certificate
	public      *url.URL

	listener net.Listener
	// local is a plain one on loopback, beside a listener with TLS. The CLI then need not
	// trust the certificate, nor the relay speak TLS.
	local net.Listener
}

// newEntrance checks the flags, and does not listen yet.
func (a *app) newEntrance(args serveArgs) (e *entrance, err error) {
	e = &entrance{}
	e.hostname, _, _ = net.SplitHostPort(args.Addr)
	if args.PublicURL != "" {
		if e.public, err = server.ParsePublicURL(args.PublicURL); err != nil {
			return nil, err
		}
	}
	if (args.TLSCert == "") != (args.TLSKey == "") {
		return nil, ops.Errorf(workspace.Invalid, "Give both. If one file has the certificate and the key, name it twice.", "--tls-cert and --tls-key go together")
	}
	if args.TLSCert != "" {
		e.certificate, err = server.LoadCertificate(args.TLSCert, args.TLSKey, a.logger(true))
	}
	return e, err
}

func (e *entrance) listen(addr string) (err error) {
	host, port, err := net.SplitHostPort(cmp.Or(addr, layout.DefaultAddr))
	if err != nil {
		return ops.Errorf(workspace.Invalid, "Give it as HOST:PORT, such as "+layout.DefaultAddr+".", "%q is not an address", addr)
	}
	host = cmp.Or(host, loopback) // all interfaces must be asked for by name
	e.listener, err = net.Listen("tcp", net.JoinHostPort(host, port))
	if err != nil && addr == "" { // another folder's daemon, most likely
		e.listener, err = net.Listen("tcp", net.JoinHostPort(host, "0"))
	}
	if err == nil && e.certificate != nil {
		e.local, err = net.Listen("tcp", loopback+":0")
	}
	if err != nil {
		return ops.Errorf(workspace.Unavailable, "Choose another with --addr; port 0 picks a free one.", "cannot listen on %s: %v", cmp.Or(addr, loopback), errors.Unwrap(err))
	}
	return nil
}

func (e *entrance) close() {
	for _, listener := range []net.Listener{e.listener, e.local} {
		if listener != nil {
			_ = listener.Close()
		}
	}
}

// describe gives result the addresses, and what is amiss with them.
func (e *entrance) describe(bound *net.TCPAddr, result *serveResult) {
	scheme, host := "http", cmp.Or(e.hostname, loopback)
	if bound.IP.IsUnspecified() {
		host = loopback
	}
	if e.public != nil {
		result.PublicURL = e.public.String()
	}
	if e.certificate != nil {
		scheme = "https"
		leaf := e.certificate.Leaf()
		names := slices.Clone(leaf.DNSNames)
		for _, ip := range leaf.IPAddresses {
			names = append(names, ip.String())
		}
		if i := slices.IndexFunc(names, func(name string) bool { return !strings.HasPrefix(name, "*") }); i >= 0 && bound.IP.IsUnspecified() {
			host = names[i]
		}
		if e.public == nil && !e.certificate.Covers(host) {
			result.warn("certificate_name", fmt.Sprintf("the certificate is for %s, so a browser will object to %s", cmp.Or(strings.Join(names, ", "), "no name"), host),
				"Use a name that it has, and give that with --public-url so that links have it too.")
		}
		if now := time.Now(); now.After(leaf.NotAfter) || now.Before(leaf.NotBefore) {
			result.warn("certificate_dates", fmt.Sprintf("the certificate holds only from %s to %s", localTime(leaf.NotBefore), localTime(leaf.NotAfter)), "Renew it. The daemon needs no restart for that.")
		}
	} else if !bound.IP.IsLoopback() {
		result.warn("exposed", "other machines can reach this address, and the token travels unencrypted", "Add --tls-cert and --tls-key, or use an SSH tunnel to a loopback address.")
	}
	result.URL = scheme + "://" + net.JoinHostPort(host, strconv.Itoa(bound.Port))
}

// announcement has the address for the CLI, and the one for people if that is another.
func (e *entrance) announcement(result *serveResult) layout.Daemon {
	d := layout.Daemon{URL: result.URL, PID: result.PID, PageURL: result.PublicURL}
	if e.local != nil {
		d.URL, d.PageURL = "http://"+e.local.Addr().String(), cmp.Or(result.PublicURL, result.URL)
	}
	return d
}
