package connect

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"net/http/httptest"
	"path"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/opekit/opekit/internal/author/extract/source/wire"
)

// These tests use a mock, for what a sound server never does. Package spark has those against Spark itself.

// A mock is a server on loopback that notes each call's method and token.
type mock struct {
	url   string
	mu    sync.Mutex
	calls []string
}

// An answer gives the responses to a call, and how it ends.
type answer func(ctx context.Context, method string, request message) ([]message, error)

func agree(context.Context, string, message) ([]message, error) { return []message{nil}, nil }

func newMock(t *testing.T, answer answer, options ...grpc.ServerOption) *mock {
	t.Setenv(tokenVariable, "")
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	m := &mock{url: "sc://" + listener.Addr().String()}
	server := grpc.NewServer(append(options, grpc.ForceServerCodec(codec{}), grpc.UnknownServiceHandler(func(_ any, stream grpc.ServerStream) error {
		var request message
		if err := stream.RecvMsg(&request); err != nil {
			return err
		}
		method, _ := grpc.MethodFromServerStream(stream)
		m.mu.Lock()
		m.calls = append(append(m.calls, path.Base(method)), metadata.ValueFromIncomingContext(stream.Context(), "authorization")...)
		m.mu.Unlock()
		responses, err := answer(stream.Context(), path.Base(method), request)
		for _, response := range responses {
			_ = stream.SendMsg(&response)
		}
		return err
	}))...)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)
	return m
}

// heard returns the calls since it was last asked.
func (m *mock) heard() string {
	m.mu.Lock()
	defer m.mu.Unlock()
	calls := strings.Join(m.calls, " ")
	m.calls = nil
	return calls
}

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("got the error %v, want one with %q", err, part)
	}
}

// query returns the first column of the mock's result.
func (m *mock) query(t *testing.T, patience time.Duration) (cells string, err error) {
	c, err := dial(t.Context(), m.url, nil, patience)
	if err != nil {
		return "", err
	}
	defer c.Close()
	err = c.Query(t.Context(), "SELECT", func(row []wire.Cell) error {
		cells += row[0].Text
		return nil
	})
	return cells, err
}

// arrowOf returns a stream with one row.
func arrowOf(t *testing.T, cell string) string {
	builder := array.NewRecordBuilder(memory.DefaultAllocator, arrow.NewSchema([]arrow.Field{{Name: "c", Type: arrow.BinaryTypes.String}}, nil))
	var data bytes.Buffer
	writer := ipc.NewWriter(&data, ipc.WithSchema(builder.Schema()))
	if err := errors.Join(builder.Field(0).AppendValueFromString(cell), writer.Write(builder.NewRecordBatch()), writer.Close()); err != nil {
		t.Fatal(err)
	}
	return data.String()
}

func TestAResultIsWholeOrAnError(t *testing.T) {
	batch := func(id string, offset, rows uint64, data string) message {
		return slices.Concat(text(13, id), nested(2, integer(1, rows), text(2, data), integer(3, offset)))
	}
	b := arrowOf(t, "b")
	first, second, complete := batch("first", 0, 1, arrowOf(t, "a")), batch("second", 1, 1, b), nested(14)
	for name, c := range map[string]struct {
		rest []message // the answer to a request for what follows the first batch
		end  error
		want string
	}{
		"resumed":      {rest: []message{second, complete}},
		"never ended":  {want: "before the result was complete"},
		"no reason":    {end: status.Error(codes.Internal, ""), want: "-Xss16m"},
		"server gone":  {end: status.Error(codes.Unavailable, "EOF"), want: "before the query ended"},
		"batch lost":   {rest: []message{batch("third", 2, 1, b), complete}, want: "starts at row 3, after 1"},
		"batch again":  {rest: []message{first, second, complete}, want: "starts at row 1, after 1"},
		"rows lost":    {rest: []message{batch("second", 1, 2, b), complete}, want: "has 1 of its 2 rows"},
		"batch cut":    {rest: []message{batch("second", 1, 1, b[:len(b)-20]), complete}, want: "damaged"},
		"response cut": {rest: []message{second[:20], complete}, want: "damaged"},
		"task failed":  {end: status.Error(codes.Internal, "Job aborted due to stage failure: Task 0 in stage 1.0 failed 1 times, most recent failure: Lost task 0.0 in stage 1.0 (TID 1) (host executor driver): java.io.IOException: disk \x1b full\n\tat x"), want: `: disk \x1b full`},
	} {
		t.Run(name, func(t *testing.T) {
			m := newMock(t, func(ctx context.Context, method string, request message) ([]message, error) {
				if method == "ExecutePlan" {
					return []message{first}, nil
				} else if method == "ReattachExecute" && bytes.HasSuffix(request, text(5, "first")) {
					return c.rest, c.end
				}
				return agree(ctx, method, request)
			})
			cells, err := m.query(t, wire.Patience)
			if c.want != "" {
				wantError(t, err, c.want)
			} else if err != nil || cells != "ab" {
				t.Errorf("got %q, %v", cells, err)
			}
			if calls := m.heard(); strings.Contains(calls, "Interrupt") != (err != nil) || !strings.HasSuffix(calls, "ReleaseExecute ReleaseSession") {
				t.Errorf("after %v, the calls were %s", err, calls)
			}
		})
	}
}

func TestASilentServerIsAnErrorAndASlowQueryIsNot(t *testing.T) {
	const patience = 300 * time.Millisecond
	// silentFrom answers until the method is called, and then never again.
	silentFrom := func(last string) answer {
		var silent atomic.Bool
		return func(ctx context.Context, method string, request message) ([]message, error) {
			if method == last || silent.Load() {
				silent.Store(true)
				<-t.Context().Done()
			}
			return agree(ctx, method, request)
		}
	}
	for _, method := range []string{"AnalyzePlan", "ExecutePlan"} {
		_, err := newMock(t, silentFrom(method)).query(t, patience)
		wantError(t, err, "no answer in 1 second")
	}
	slow := newMock(t, func(_ context.Context, method string, _ message) ([]message, error) {
		if method == "ExecutePlan" {
			time.Sleep(5 * patience)
		}
		return []message{nested(14)}, nil
	})
	if _, err := slow.query(t, patience); err != nil {
		t.Error(err)
	}
}

func TestTLSIsUsedWhenAskedForOrNothingIsSent(t *testing.T) {
	lender := httptest.NewTLSServer(nil)
	lender.Close()
	roots := x509.NewCertPool()
	roots.AddCert(lender.Certificate())
	plain := newMock(t, agree)
	secure := newMock(t, agree, grpc.Creds(credentials.NewTLS(&tls.Config{Certificates: lender.TLS.Certificates})))
	for _, c := range []struct{ parameters, variable, want string }{
		{"/;use_ssl=true", "", "AnalyzePlan"},
		{";USE_SSL=True;", "", "AnalyzePlan"},
		{"/;use_ssl=TRUE;token=a%3Bb+c==", "other", "AnalyzePlan Bearer a;b+c=="},
		{"/;Token=secret", "", "AnalyzePlan Bearer secret"},
		{"", "secret\n", "AnalyzePlan Bearer secret"},
	} {
		t.Setenv(tokenVariable, c.variable)
		client, err := dial(t.Context(), secure.url+c.parameters, roots, wire.Patience)
		if got := secure.heard(); err != nil || got != c.want {
			t.Fatalf("%s: got %q, %v; want %q", c.parameters, got, err, c.want)
		}
		client.conn.Close()
		_, err = dial(t.Context(), plain.url+c.parameters, roots, wire.Patience)
		wantError(t, err, "asks for TLS")
		_, err = Dial(t.Context(), secure.url+c.parameters)
		wantError(t, err, "trust the issuer")
		if got := plain.heard() + secure.heard(); got != "" {
			t.Errorf("%s: sent %s", c.parameters, got)
		}
	}
}

func TestATokenThatIsSaidBackIsNotPrinted(t *testing.T) {
	m := newMock(t, func(ctx context.Context, _ string, _ message) ([]message, error) {
		return nil, status.Errorf(codes.Unauthenticated, "wrong: %s", metadata.ValueFromIncomingContext(ctx, "authorization"))
	})
	_, err := Dial(t.Context(), m.url+"/;use_ssl=false;token=se%3Bcret")
	wantError(t, err, "wrong: [Bearer ***]: give the right token")
}

// No connection is made.
func TestABadURLIsRefusedAndNotQuoted(t *testing.T) {
	t.Setenv(tokenVariable, "")
	for url, want := range map[string]string{
		"sc://": "write it as", "sc://me:zq@h": "write it as", "sc://h/?token=zq": "write it as", "sc://h/token=zq": "write it as",
		"sc://h:99999":                               "port",
		"sc://h/;usessl=true":                        "did you mean use_ssl?",
		"sc://h/;ssl=true":                           "unknown",
		"sc://h/;token=a;zq=zq":                      "parameter 2 is unknown",
		"sc://h/;token=a;zq":                         "needs a value",
		"sc://h/;token=zq%":                          "needs a value",
		"sc://h/;token=zq%0A":                        "printable ASCII",
		"sc://h/;use_ssl":                            "needs a value",
		"sc://h/;use_ssl=yes":                        "true or false",
		"sc://h/;use_ssl=true&token=zq":              "only ; separates",
		"sc://h/;user_id=me&use_ssl=true":            "only ; separates",
		"sc://h/;use_ssl=true;USE_SSL=false":         "twice",
		"sc://h/;session_id=zq":                      "UUID",
		"sc://h/;use_ssl=false;token=zq":             "plain text",
		"sc://[2001:db8::1]/;use_ssl=false;token=zq": "plain text",
	} {
		if _, err := parseAddress(url); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "zq") {
			t.Errorf("%s: got %v, want %q", url, err, want)
		}
	}
	a, err := parseAddress("SC://[::1]/;x-cluster-id=7;user_id=me")
	if err != nil || a.target != "[::1]:15002" || a.user != "me" || a.tls || !slices.Equal(a.headers, []string{"x-cluster-id", "7"}) {
		t.Errorf("got %+v, %v", a, err)
	}
}
