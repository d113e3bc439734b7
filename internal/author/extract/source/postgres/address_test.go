package postgres_test

import (
	"crypto/tls"
	"encoding/pem"
	"io"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgproto3"
	"pgregory.net/rapid"

	"github.com/opekit/opekit/internal/author/extract/source"
	"github.com/opekit/opekit/internal/author/extract/source/postgres"
	"github.com/opekit/opekit/internal/lab/engines"
	"github.com/opekit/opekit/internal/lab/property"
)

// doorman starts a server without TLS that asks for a password, and then refuses it and says it back. It
// returns its address, and the passwords that it is given.
func doorman(t *testing.T) (string, <-chan string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	given := make(chan string, 10)
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			refuse(conn, given)
		}
	}()
	return listener.Addr().String(), given
}

func refuse(conn net.Conn, given chan<- string) {
	defer conn.Close()
	backend := pgproto3.NewBackend(conn, conn)
	first, _ := backend.ReceiveStartupMessage()
	if _, ok := first.(*pgproto3.StartupMessage); !ok {
		_, _ = conn.Write([]byte("N"))
		return
	}
	backend.Send(&pgproto3.AuthenticationCleartextPassword{})
	_ = backend.Flush()
	answer, _ := backend.Receive()
	if password, ok := answer.(*pgproto3.PasswordMessage); ok {
		given <- password.Password
		backend.Send(&pgproto3.ErrorResponse{Severity: "FATAL", Code: "28P01", Message: "wrong: " + password.Password})
		_ = backend.Flush()
	}
}

func TestAPasswordArrivesFromEachPlaceAndIsNotPrinted(t *testing.T) {
	const password = `hunter@/?#&=%'é2`
	address, given := doorman(t)
	file := filepath.Join(t.TempDir(), "pgpass")
	if err := os.WriteFile(file, []byte(address+":db:me:"+password), 0o600); err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct{ url, variable, value string }{
		"login":     {"postgres://me:" + url.QueryEscape(password) + "@" + address + "/db", "PGPASSWORD", "other"},
		"parameter": {"PostgreSQL://" + address + "/db?user=me@site&password=" + url.QueryEscape(password), "PGPASSWORD", ""},
		"variable":  {"postgres://me@" + address + "/db", "PGPASSWORD", password},
		"file":      {"postgres://me@" + address + "/db", "PGPASSFILE", file},
	} {
		t.Run(name, func(t *testing.T) {
			t.Setenv("PGPASSWORD", "")
			t.Setenv(c.variable, c.value)
			_, err := postgres.Open(t.Context(), c.url, source.Options{})
			wantError(t, err, "cannot connect to PostgreSQL at "+address+": wrong: *** (SQLSTATE 28P01)")
			if len(given) != 1 || <-given != password {
				t.Error("the password did not arrive once")
			}
		})
	}
}

// A password that is pasted into a URL unescaped is either read whole or refused: no part of it becomes a
// host, a database or the text of an error. No connection is made.
func TestNoPartOfAnUnescapedPasswordIsShown(t *testing.T) {
	pieces := rapid.SampledFrom([]string{"zq", "zq", "77", "@", "/", "?", "#", "&", "=", ":", "%", " ", "[", ",", ";", "'"})
	forms := rapid.SampledFrom([]string{
		"postgres://me:*@127.0.0.1:1/db", "postgres://me:*@127.0.0.1:1", "postgres://me:*@127.0.0.1:x/db?sslmode=x",
		"postgres://127.0.0.1:1/db?password=*", "postgres://127.0.0.1:1?password=*&sslmode=x", "postgres://127.0.0.1:1/db?PASSWORD=*",
		"postgres://127.0.0.1:1/db&password=*", "postgres://127.0.0.1:1/db?sslpassword=*", "host=127.0.0.1 password=*",
	})
	property.Check(t, func(t *rapid.T) {
		for range 20 {
			address := strings.Replace(forms.Draw(t, "form"), "*", strings.Join(rapid.SliceOfN(pieces, 1, 6).Draw(t, "password"), ""), 1)
			if shown := postgres.Shown(address); strings.Contains(shown, "zq") || strings.Contains(shown, "77") {
				t.Fatalf("%s shows %s", address, shown)
			}
		}
	})
}

func TestWithoutTheTLSThatWasAskedForNothingIsSent(t *testing.T) {
	address, given := doorman(t)
	const absent = "TLS was asked for, and the server does not offer it"
	for query, want := range map[string]string{
		"sslmode=require": absent, "sslmode=verify-ca": absent, "sslmode=verify-full": absent, "ssl=true": absent, "": absent,
		"sslmode=REQUIRE": "sslmode is invalid", "sslMode=require": "did you mean sslmode?", "tls=true": `unknown parameter "tls"`,
		"ssl=1": "ssl can only be true", "sslmode=require&sslmode=disable": "more than once", "sslmode=": "sslmode has no value",
	} {
		t.Setenv("PGSSLMODE", "")
		if query == "" {
			t.Setenv("PGSSLMODE", "require")
		}
		_, err := postgres.Open(t.Context(), "postgres://me:secret@"+address+"/db?"+query, source.Options{})
		wantError(t, err, want)
		if len(given) > 0 {
			t.Errorf("%s: sent %s in plain text", query, <-given)
		}
	}
}

func TestTLS(t *testing.T) {
	db := engines.Open(t, engines.Postgres)
	config, certificate := engines.TLS("postgresql")
	proxy := engines.NewProxy(t, db.From, func(conn net.Conn) net.Conn {
		_, _ = io.ReadFull(conn, make([]byte, 8)) // the request for TLS
		_, _ = conn.Write([]byte("S"))
		return tls.Server(conn, config)
	})
	file := filepath.Join(t.TempDir(), "root.pem")
	if err := os.WriteFile(file, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate.Raw}), 0o600); err != nil {
		t.Fatal(err)
	}
	base, _, _ := strings.Cut(proxy.URL, "?")
	for _, query := range []string{"?sslmode=require", "?sslmode=verify-full&sslrootcert=" + url.QueryEscape(file)} {
		if got := lastRow(t, open(t, base+query, ""), "SELECT 1"); got != "1" {
			t.Errorf("%s: got %s", query, got)
		}
	}
	_, err := postgres.Open(t.Context(), base+"?sslmode=verify-full", source.Options{})
	wantError(t, err, "certificate")
}
