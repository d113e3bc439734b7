package postgres

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgconn/ctxwatch"

	"github.com/opekit/opekit/internal/author/extract/source/wire"
	"github.com/opekit/opekit/internal/names"
)

// cancelWait is how long a cancelled query is given to stop before its connection is dropped.
const cancelWait = 5 * time.Second

// parameters lists what a URL may set. The driver would send any other to the server as a setting, so
// that with "sslMode=require" it would log in without TLS before anyone noticed.
func parameters() []string {
	return strings.Fields(`application_name channel_binding connect_timeout dbname host options passfile password port
		require_auth search_path service servicefile ssl sslcert sslcertmode sslkey sslmode sslnegotiation sslpassword
		sslrootcert sslsni target_session_attrs user`)
}

// configure reads a URL, and what it leaves out from the PG* variables and .pgpass, as psql does.
func configure(address string) (*pgconn.Config, error) {
	scheme, rest, _ := strings.Cut(address, "://")
	if !strings.EqualFold(scheme, "postgres") && !strings.EqualFold(scheme, "postgresql") {
		return nil, errors.New("it must start with postgres://")
	}
	if err := checkURL(rest); err != nil {
		return nil, err
	}
	config, err := pgconn.ParseConfig("postgres://" + rest)
	if parse, ok := errors.AsType[*pgconn.ParseConfigError](err); ok {
		parse.ConnString = "" // the driver quotes it, and may not find the password in it
		err = errors.New(wire.Secrets{}.Quote(strings.TrimPrefix(parse.Error(), "cannot parse ``: ")))
	}
	if err != nil {
		return nil, err
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = wire.Patience
	}
	config.RuntimeParams["client_encoding"] = "UTF8"
	if config.RuntimeParams["application_name"] == "" {
		config.RuntimeParams["application_name"] = "ope"
	}
	// By default the driver only hangs up, which a server does not notice until it has a row to send.
	config.BuildContextWatcherHandler = func(conn *pgconn.PgConn) ctxwatch.Handler {
		return &pgconn.CancelRequestContextWatcherHandler{Conn: conn, DeadlineDelay: cancelWait}
	}
	return config, nil
}

// checkURL checks what follows "://". A password with a bare @, / or & spills into the host, the database
// or a parameter's name, which messages show. So such a URL is refused, and nothing of it is quoted.
func checkURL(rest string) error {
	unclear := errors.New("it is not clear where its parts end: write postgres://USER:PASSWORD@HOST:PORT/DATABASE?NAME=VALUE, " +
		"with @ / ? & = and % in a password as %40 %2F %3F %26 %3D and %25, or give the password in PGPASSWORD")
	var login string
	if i := strings.IndexAny(rest, "@/"); i >= 0 && rest[i] == '@' {
		login, rest = rest[:i], rest[i+1:]
	}
	place, query, _ := strings.Cut(rest, "?")
	if regexp.MustCompile(`\?.*=`).MatchString(login) || strings.ContainsAny(place, "@=") {
		return unclear
	}
	afterSecret := false
	for pair := range strings.FieldsFuncSeq(query, func(r rune) bool { return r == '&' }) {
		key, value, hasValue := strings.Cut(pair, "=")
		switch known := slices.Contains(parameters(), key); {
		case !hasValue, !known && (afterSecret || strings.Contains(query, "@")):
			return unclear
		case !known:
			return unknownParameter(key)
		case key == "sslmode" && value == "": // as from a variable that is not set; the driver would take "prefer"
			return errors.New("sslmode has no value: give one, such as verify-full")
		case key == "ssl" && value != "true":
			return errors.New("ssl can only be true: use sslmode for anything else")
		}
		afterSecret = afterSecret || strings.HasSuffix(key, "password")
	}
	// Of two, the driver would take the last.
	if values, _ := url.ParseQuery(query); len(values["ssl"])+len(values["sslmode"]) > 1 {
		return errors.New("it says more than once whether to use TLS: keep one sslmode")
	}
	return nil
}

func unknownParameter(key string) error {
	if near := names.Nearest(key, parameters()); near != "" {
		return fmt.Errorf("unknown parameter %q: did you mean %s?", key, near)
	}
	return fmt.Errorf("unknown parameter %q: the known ones are %s", key, strings.Join(parameters(), ", "))
}
