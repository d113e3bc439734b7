package connect

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"github.com/opekit/opekit/internal/author/extract/source/wire"
	"github.com/opekit/opekit/internal/names"
)

const (
	defaultPort   = "15002"
	tokenVariable = "SPARK_CONNECT_AUTHENTICATE_TOKEN"
	form          = "sc://HOST:PORT/;NAME=VALUE;NAME=VALUE"
)

// An address is what a URL says: sc://HOST:PORT/;NAME=VALUE;NAME=VALUE.
type address struct {
	target  string // HOST:PORT
	tls     bool
	user    string
	agent   string
	session string   // of a session to join, or ""
	headers []string // names and values in turn, sent with each request
	secrets wire.Secrets
}

// parseAddress reads a URL. Its errors quote no value, since any may be a token, or a part of one.
func parseAddress(text string) (*address, error) {
	scheme, rest, _ := strings.Cut(text, "://")
	place, list, _ := strings.Cut(rest, ";")
	parts := regexp.MustCompile(`^(?:([\w.-]+)|\[([0-9A-Fa-f:.]+)\])(?::([0-9]+))?/?$`).FindStringSubmatch(place)
	if !strings.EqualFold(scheme, "sc") || parts == nil {
		return nil, errors.New("write it as " + form)
	}
	host, port := parts[1]+parts[2], cmp.Or(parts[3], defaultPort)
	if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 {
		return nil, errors.New("the port must be from 1 to 65535")
	}
	values, err := parseParameters(list)
	if err != nil {
		return nil, err
	}
	a := &address{
		target: net.JoinHostPort(host, port), session: values["session_id"],
		user: cmp.Or(values["user_id"], os.Getenv("USER"), "ope"), agent: cmp.Or(values["user_agent"], "ope"),
	}
	if a.session != "" && uuid.Validate(a.session) != nil {
		return nil, errors.New("session_id must be a UUID")
	}
	token := cmp.Or(values["token"], strings.TrimSpace(os.Getenv(tokenVariable)))
	if token != "" {
		a.headers, a.secrets = []string{"authorization", "Bearer " + token}, wire.Secrets{token}
	}
	for name, value := range values {
		if isHeader(name) {
			a.headers, a.secrets = append(a.headers, name, value), append(a.secrets, value)
		}
	}
	if strings.ContainsFunc(strings.Join(a.headers, ""), func(r rune) bool { return r < ' ' || r > '~' }) {
		return nil, errors.New("a token or header can hold only printable ASCII characters")
	}
	// A token implies TLS. Spark's own server has none, so a token may be sent without it if that is
	// asked for and it stays on this machine. Only an address proves that: a name could resolve to anything.
	switch strings.ToLower(values["use_ssl"]) {
	case "true":
		a.tls = true
	case "":
		a.tls = token != ""
	case "false":
		if ip, _ := netip.ParseAddr(host); token != "" && !ip.IsLoopback() {
			return nil, errors.New("with use_ssl=false the token would cross the network in plain text: " +
				"set use_ssl=true, or for a server or tunnel on this machine write its host as 127.0.0.1")
		}
	default:
		return nil, errors.New("use_ssl must be true or false")
	}
	return a, nil
}

// isHeader reports whether a parameter is for a gateway, as x-databricks-cluster-id is.
func isHeader(name string) bool { return regexp.MustCompile(`^x-[a-z0-9-]+$`).MatchString(name) }

// parseParameters reads NAME=VALUE;NAME=VALUE, and returns the values by their names in lower case. Spark's
// own clients pass an unknown name on as a header, which turns a misspelt use_ssl into plain text.
func parseParameters(list string) (map[string]string, error) {
	known := []string{"session_id", "token", "use_ssl", "user_agent", "user_id"}
	values := map[string]string{}
	for pair := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == ';' }) {
		name, escaped, _ := strings.Cut(pair, "=")
		name = strings.ToLower(name)
		value, err := url.PathUnescape(escaped)
		switch {
		case err != nil || value == "":
			return nil, errors.New("each parameter needs a value, with ; and % in it as %3B and %25: write " + form)
		case values[name] != "":
			return nil, errors.New("a parameter is given twice: keep one")
		case strings.Contains(strings.ToLower(escaped), "use_ssl="), name != "token" && strings.Contains(strings.ToLower(escaped), "token="):
			return nil, errors.New("only ; separates parameters: write " + form)
		case !slices.Contains(known, name) && !isHeader(name):
			if near := names.Nearest(name, known); near != "" {
				return nil, fmt.Errorf("a parameter is unknown: did you mean %s?", near)
			}
			return nil, fmt.Errorf("parameter %d is unknown: the known ones are %s, and headers that start with x-", len(values)+1, strings.Join(known, ", "))
		}
		values[name] = value
	}
	return values, nil
}
