//go:build unix

package main

import (
	"bufio"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	. "github.com/tandem/tandem/internal/testkit"
)

const certifiedName = "notes.test"

// selfSigned returns a certificate for certifiedName alone, and its key.
func selfSigned(t *testing.T, lasts time.Duration) (chain, key string) {
	private, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	Check(t, err)
	template := &x509.Certificate{DNSNames: []string{certifiedName}, NotBefore: time.Now().Add(-2 * time.Hour), NotAfter: time.Now().Add(lasts)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, private.Public(), private)
	Check(t, err)
	encoded, err := x509.MarshalPKCS8PrivateKey(private)
	Check(t, err)
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})), string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: encoded}))
}

// visitor trusts only chain, follows no redirect, and finds every name on loopback.
func visitor(chain string) *http.Client {
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM([]byte(chain))
	return &http.Client{
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Transport: &http.Transport{
			DisableKeepAlives: true, TLSClientConfig: &tls.Config{RootCAs: roots, ServerName: certifiedName},
			DialContext: func(ctx context.Context, network, addr string) (net.Conn, error) {
				_, port, _ := net.SplitHostPort(addr)
				return new(net.Dialer).DialContext(ctx, network, net.JoinHostPort(loopback, port))
			},
		},
	}
}

// wantASecurePage does at origin what a browser does: it logs in, runs an operation and follows the events.
func wantASecurePage(t *testing.T, client *http.Client, origin, token string) {
	t.Helper()
	cookies := statusOf(t, client, "GET", origin+"/?token="+token).Cookies()
	if len(cookies) != 1 || !cookies[0].Secure {
		t.Fatalf("the login set %v", cookies)
	}
	cookie := cookies[0].Name + "=" + cookies[0].Value
	for from, want := range map[string]int{origin: 200, "http" + strings.TrimPrefix(origin, "https"): 403, "https://elsewhere.test": 403} {
		if response := statusOf(t, client, "POST", origin+"/api/ops/status", "Cookie", cookie, "Origin", from); response.StatusCode != want {
			t.Errorf("a call from %s got %s", from, response.Status)
		}
	}
	for route, want := range map[string]string{"/shares": `value="` + origin + "/share/", "/api/openapi.json": `"` + origin + `"`} {
		if body, _ := io.ReadAll(statusOf(t, client, "GET", origin+route, "Cookie", cookie).Body); !strings.Contains(string(body), want) {
			t.Errorf("%s lacks %s", route, want)
		}
	}
	transport := client.Transport.(*http.Transport)
	dialer := websocket.Dialer{NetDialContext: transport.DialContext, TLSClientConfig: transport.TLSClientConfig}
	conn, _, err := dialer.Dial("wss"+strings.TrimPrefix(origin, "https")+"/ws", http.Header{"Cookie": {cookie}, "Origin": {origin}})
	Check(t, err)
	defer conn.Close()
	if _, hello, err := conn.ReadMessage(); !strings.Contains(string(hello), "hello") {
		t.Errorf("the stream began with %s: %v", hello, err)
	}
}

func TestTLS(t *testing.T) {
	t.Parallel()
	f, keys := newFolder(t, "n.txt", "text\n"), Dir(t)
	chain, key := selfSigned(t, time.Hour)
	Write(t, keys, "chain.pem", chain, "key.pem", key)
	d := f.started(f.sh("cd " + keys + "; tandem serve " + f.dir + " --detach --json --addr 127.0.0.1:0 --tls-cert chain.pem --tls-key key.pem"))
	if !strings.HasPrefix(d.URL, "https://127.0.0.1:") || !d.hasWarning("certificate_name") {
		t.Fatalf("got %+v", d)
	}

	// No local client has been told to trust it.
	f.run(0, d.URL, "status", "--wait")
	link := strings.Fields(f.sh("tandem share n.txt 2>/dev/null"))[0]
	f.run(0, "written", "append", "n.txt", "--content", "more\n")
	if _, brief, complaint := f.hook(`{"hook_event_name":"SessionStart","session_id":"s","cwd":"`+f.dir+`"}`, "claude"); brief == "" || complaint != "" {
		t.Errorf("the hook said %q and %q", brief, complaint)
	}
	watch := f.command("-C", f.dir, "watch")
	events, err := watch.StdoutPipe()
	Check(t, err)
	Check(t, watch.Start())
	if hello, _ := bufio.NewReader(events).ReadString('\n'); !strings.Contains(hello, "hello") {
		t.Errorf("watch began with %q", hello)
	}
	_, _ = watch.Process.Kill(), watch.Wait()
	if trace := f.sh("GODEBUG=inittrace=1 tandem ls 2>&1"); runtime.GOOS == "linux" && strings.Contains(trace, "init regexp") {
		t.Error("a query was not relayed")
	}

	client := visitor(chain)
	if response := statusOf(t, client, "GET", link); !strings.HasPrefix(link, d.URL) || response.StatusCode != 200 {
		t.Errorf("%s answered %s", link, response.Status)
	}
	wantASecurePage(t, client, strings.Replace(d.URL, loopback, certifiedName, 1), d.Token)
	for address, want := range map[string]int{strings.Replace(d.URL, loopback, "elsewhere.test", 1): 403, strings.Replace(d.URL, "https", "http", 1): 400} {
		if response := statusOf(t, client, "GET", address+"/healthz"); response.StatusCode != want {
			t.Errorf("%s answered %s", address, response.Status)
		}
	}

	renewed, key := selfSigned(t, time.Hour)
	Write(t, keys, "chain.pem", renewed)
	statusOf(t, client, "GET", link) // the key does not match yet
	statusOf(t, client, "GET", link)
	Write(t, keys, "key.pem", key)
	statusOf(t, visitor(renewed), "GET", link)
	f.run(0, "Stopped", "stop")
	if log := Read(t, "/", d.Log); strings.Count(log, "last good certificate") != 1 || strings.Count(log, "renewed") != 1 || strings.Contains(log, "handshake") {
		t.Errorf("the log has %s", log)
	}
}

func TestBehindAProxy(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		host    string
		named   bool
		forward func(*httputil.ProxyRequest)
	}{
		"that keeps Host":        {certifiedName, true, func(r *httputil.ProxyRequest) { r.Out.Host = r.In.Host }},
		"that drops the port":    {certifiedName, true, func(r *httputil.ProxyRequest) { r.Out.Host = certifiedName }},
		"that replaces Host":     {certifiedName, true, (*httputil.ProxyRequest).SetXForwarded},
		"on loopback, untold of": {loopback, false, func(r *httputil.ProxyRequest) { r.Out.Host = r.In.Host; r.SetXForwarded() }},
	} {
		t.Run(name, func(t *testing.T) {
			f, proxy := newFolder(t, "n.txt", "text\n"), httptest.NewUnstartedServer(nil)
			origin := "https://" + strings.Replace(proxy.Listener.Addr().String(), loopback, c.host, 1)
			var flags []string
			if c.named {
				flags = []string{"--public-url", strings.ToUpper(origin) + "/"}
			}
			d := f.serve(f.dir, flags...)
			target, err := url.Parse(d.URL)
			Check(t, err)
			chain, key := selfSigned(t, time.Hour)
			pair, err := tls.X509KeyPair([]byte(chain), []byte(key))
			Check(t, err)
			proxy.TLS = &tls.Config{Certificates: []tls.Certificate{pair}}
			proxy.Config.Handler = &httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) { r.SetURL(target); c.forward(r) }}
			proxy.StartTLS()
			defer proxy.Close()

			if link := f.run(0, "/share/", "share", "n.txt"); strings.Contains(link, origin) != c.named {
				t.Errorf("share printed %s", link)
			}
			wantASecurePage(t, visitor(chain), origin, d.Token)
			if cookies := statusOf(t, visitor(""), "GET", d.URL+"/?token="+d.Token).Cookies(); len(cookies) != 1 || cookies[0].Secure {
				t.Errorf("a login past the proxy set %v", cookies)
			}
		})
	}
}

func TestBadTLSFlagsChangeNothing(t *testing.T) {
	t.Parallel()
	f, keys := newFolder(t), Dir(t)
	chain, key := selfSigned(t, time.Hour)
	_, otherKey := selfSigned(t, time.Hour)
	Write(t, keys, "chain", chain, "key", key, "other", otherKey, "empty", "")
	for flags, want := range map[string]string{
		"--tls-cert @chain":                            "go together",
		"--tls-cert @none --tls-key @key --detach":     "cannot read the certificate " + keys + "/none: no such file",
		"--tls-cert @chain --tls-key @":                "not an ordinary file",
		"--tls-cert @key --tls-key @chain":             "may have been switched",
		"--tls-cert @chain --tls-key @other":           "does not match",
		"--tls-cert @empty --tls-key @key":             "are not a certificate and its key",
		"--public-url " + certifiedName:                "not a web address",
		"--public-url https://" + certifiedName + "/a": "below a path",
	} {
		f.run(1, want, strings.Fields("serve --addr 127.0.0.1:0 "+strings.ReplaceAll(flags, "@", keys+"/"))...)
	}
	if left := Tree(t, f.dir); len(left) > 0 {
		t.Errorf("they left %v", left)
	}
}

// The addresses are only described: nothing listens on them.
func TestAnAddressBeyondLoopback(t *testing.T) {
	keys := Dir(t)
	chain, key := selfSigned(t, -time.Hour)
	Write(t, keys, "both", chain+key)
	for want, args := range map[string]serveArgs{
		"http://127.0.0.1:7420 exposed":             {},
		"https://notes.test:7420 certificate_dates": {TLSCert: keys + "/both", TLSKey: keys + "/both"},
	} {
		door, err := (&app{stderr: io.Discard}).newEntrance(args)
		Check(t, err)
		result := &serveResult{}
		door.describe(&net.TCPAddr{IP: net.IPv4zero, Port: 7420}, result)
		if len(result.Warnings) != 1 || result.URL+" "+result.Warnings[0].Type != want {
			t.Errorf("got %+v, want %s", result, want)
		}
	}
}
