package engines

import (
	"crypto/tls"
	"crypto/x509"
	"io"
	"net"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
)

// A Proxy stands on loopback between a client and a server, as a network that can fail or be listened to.
type Proxy struct {
	URL string // the server's, with the proxy's address

	allowance atomic.Int64 // of bytes from the server, before connections are cut
	frozen    atomic.Bool
	mu        sync.Mutex
	heard     strings.Builder
}

// NewProxy starts a proxy for the server at a URL. If greet is not nil, it is given each client's
// connection first, and returns the one to relay, such as the inside of a TLS session.
func NewProxy(tb testing.TB, serverURL string, greet func(net.Conn) net.Conn) *Proxy {
	tb.Helper()
	server, err := url.Parse(serverURL)
	if err != nil {
		tb.Fatal(err)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { listener.Close() })
	p := &Proxy{URL: strings.Replace(serverURL, server.Host, listener.Addr().String(), 1)}
	p.CutAfter(1 << 62)
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go p.relay(client, server.Host, greet)
		}
	}()
	return p
}

// CutAfter drops every connection once the server has sent so many more bytes.
func (p *Proxy) CutAfter(bytes int64) { p.allowance.Store(bytes) }

// Freeze keeps connections open, and lets nothing more come from the server.
func (p *Proxy) Freeze() { p.frozen.Store(true) }

// Heard returns all that clients have sent.
func (p *Proxy) Heard() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.heard.String()
}

type writer func([]byte) (int, error)

func (w writer) Write(data []byte) (int, error) { return w(data) }

func (p *Proxy) relay(client net.Conn, address string, greet func(net.Conn) net.Conn) {
	defer client.Close()
	if greet != nil {
		client = greet(client)
	}
	server, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	defer server.Close()
	go func() {
		_, _ = io.Copy(writer(func(data []byte) (int, error) {
			if p.frozen.Load() {
				return len(data), nil
			} else if p.allowance.Add(-int64(len(data))) < 0 {
				return 0, io.ErrClosedPipe
			}
			return client.Write(data)
		}), server)
		if !p.frozen.Load() {
			client.Close()
		}
	}()
	_, _ = io.Copy(writer(func(data []byte) (int, error) {
		p.mu.Lock()
		p.heard.Write(data)
		p.mu.Unlock()
		return server.Write(data)
	}), client)
}

// TLS returns the settings of a server at 127.0.0.1 that offers a protocol, and the certificate that a
// client must trust.
func TLS(protocol string) (*tls.Config, *x509.Certificate) {
	lender := httptest.NewTLSServer(nil)
	defer lender.Close()
	return &tls.Config{Certificates: lender.TLS.Certificates, NextProtos: []string{protocol}}, lender.Certificate()
}
