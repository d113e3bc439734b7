// Package connect is a client of Spark Connect that runs SQL and streams the rows.
//
// It speaks gRPC itself. Apache's Go client holds a whole result in memory, connects in plain text when
// TLS is asked for without a token, and links in a cloud's credentials library.
package connect

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strings"
	"time"

	"github.com/google/uuid"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/opekit/opekit/internal/author/extract/source/wire"
)

// A Client is a session on a server. No error of its holds a token.
type Client struct {
	address  *address
	conn     *grpc.ClientConn
	session  string
	patience time.Duration
	deaf     bool // whether a call to tidy up went unanswered, so that another would only keep the user waiting
}

// Dial connects to the server at an sc:// URL, and checks that it answers.
func Dial(ctx context.Context, url string) (*Client, error) {
	return dial(ctx, url, nil, wire.Patience)
}

// dial trusts the given authorities, or the system's if they are nil.
func dial(ctx context.Context, url string, roots *x509.CertPool, patience time.Duration) (*Client, error) {
	a, err := parseAddress(url)
	if err != nil {
		return nil, fmt.Errorf("cannot use the Spark URL: %w", err)
	}
	options := []grpc.DialOption{
		// A batch of a wide cohort is far over gRPC's default limit of 4 MB.
		grpc.WithDefaultCallOptions(grpc.ForceCodec(codec{}), grpc.MaxCallRecvMsgSize(math.MaxInt32)),
	}
	if a.tls {
		options = append(options, grpc.WithTransportCredentials(credentials.NewTLS(&tls.Config{RootCAs: roots})))
	} else {
		options = append(options, grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithNoProxy())
	}
	c := &Client{address: a, session: cmp.Or(a.session, uuid.NewString()), patience: patience}
	// With "passthrough", a host called "unix" or "dns" is still a host.
	c.conn, err = grpc.NewClient("passthrough:///"+a.target, options...)
	if err != nil {
		return nil, c.refused(err)
	}
	// A server that has just started takes a while over its first session.
	greeting, cancel := context.WithTimeout(ctx, 3*patience)
	defer cancel()
	if err := c.invoke(greeting, versionCall(a.agent)); err != nil {
		c.conn.Close()
		return nil, cmp.Or(context.Cause(ctx), c.refused(err))
	}
	return c, nil
}

// Query runs one statement, and gives each row to visit, which must not keep the slice. It returns nil only
// if the server said that the result is complete. If ctx ends or visit fails, the server is told to stop.
func (c *Client) Query(ctx context.Context, sql string, visit func([]wire.Cell) error) error {
	ctx, abandon := context.WithCancelCause(ctx)
	defer abandon(nil)
	watched, stop := wire.Watch(ctx, c.patience, func(ctx context.Context) { _ = c.invoke(ctx, versionCall(c.address.agent)) })
	defer stop()

	operation := uuid.NewString()
	err := c.follow(watched, operation, sql, &result{visit: func(row []wire.Cell) bool {
		if err := visit(row); err != nil {
			abandon(err)
		}
		return watched.Err() == nil
	}})
	err = cmp.Or(err, watched.Err())
	if err == nil {
		c.tell(releaseCall(operation))
		return nil
	}
	// To hang up does not stop the query: the server waits for minutes for the client to come back.
	c.tell(interruptCall(operation), releaseCall(operation))
	switch {
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case watched.Err() != nil:
		return fmt.Errorf("lost %s: %w", c, context.Cause(watched))
	case status.Code(err) == codes.Unavailable:
		return fmt.Errorf("lost %s before the query ended: %s", c, c.quote(err))
	}
	return fmt.Errorf("%s: %s", c, c.quote(err))
}

// follow starts a query and reads its responses to the last. The server ends a stream after two minutes
// or a gigabyte, and expects to be asked for the rest.
func (c *Client) follow(ctx context.Context, operation, sql string, r *result) error {
	const mostIdle = 3 // streams in a row that end at once with nothing new
	next := executeCall(c.address.agent, operation, sql)
	for idle := 0; idle < mostIdle; {
		began, last := time.Now(), r.lastResponse
		if err := c.stream(ctx, next, r); err != nil || r.complete {
			return err
		}
		idle++
		if r.lastResponse != last || time.Since(began) > time.Second {
			idle = 0
		}
		if r.lastResponse == "" && r.rows > 0 {
			break // there is no place to resume from
		}
		next = reattachCall(operation, r.lastResponse)
	}
	return errors.New("the rows stopped before the result was complete: run it again")
}

// stream adds the responses to one call to r.
func (c *Client) stream(ctx context.Context, call call, r *result) error {
	ctx, cancel := context.WithCancel(metadata.AppendToOutgoingContext(ctx, c.address.headers...))
	defer cancel()
	stream, err := c.conn.NewStream(ctx, &grpc.StreamDesc{ServerStreams: true}, service+call.method)
	if err != nil {
		return err
	}
	// After io.EOF, it is RecvMsg that says what went wrong.
	if err := stream.SendMsg(call.request(c.session, c.address.user)); err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	for !r.complete {
		var m message
		if err := stream.RecvMsg(&m); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if err := r.add(m); err != nil {
			return err
		}
	}
	return nil
}

// invoke makes a call whose answer does not matter.
func (c *Client) invoke(ctx context.Context, call call) error {
	ctx = metadata.AppendToOutgoingContext(ctx, c.address.headers...)
	return c.conn.Invoke(ctx, service+call.method, call.request(c.session, c.address.user), new(message))
}

// tell makes calls that tidy up. They may fail: the server tidies up by itself in the end.
func (c *Client) tell(calls ...call) {
	ctx, cancel := context.WithTimeout(context.Background(), c.patience/2)
	defer cancel()
	for _, call := range calls {
		c.deaf = c.deaf || status.Code(c.invoke(ctx, call)) == codes.DeadlineExceeded
	}
}

// Close ends the session, unless it is somebody else's that the URL named.
func (c *Client) Close() error {
	if c.address.session == "" {
		c.tell(releaseSessionCall())
	}
	return c.conn.Close()
}

// String names the server in a message.
func (c *Client) String() string { return "Spark at " + c.address.target }

// quote returns the part of an error that helps. Spark follows its first line with the query, its plan or
// a stack, and puts a task's history before the reason why it failed.
func (c *Client) quote(err error) string {
	line, _, _ := strings.Cut(strings.TrimSpace(status.Convert(err).Message()), "\n")
	if line == "" { // as for a StackOverflowError
		return "the server gave no reason, so see its log. A very deep query needs a larger stack for the driver, such as -Xss16m"
	}
	if quoted, ok := strings.CutPrefix(line, "connection error: desc = "); ok { // gRPC's own
		line = strings.TrimPrefix(strings.Trim(quoted, `"`), "transport: ")
	}
	noise := regexp.MustCompile(`^Job aborted due to stage failure: .*? \(TID \d+\)( \(.*?\))?: (\S+(Exception|Error): \[)?` +
		`|;?( line \d+ pos \d+)?;$`)
	return c.address.secrets.Quote(noise.ReplaceAllStringFunc(line, func(found string) string {
		if strings.HasSuffix(found, "[") { // of the error's class, which says more than its Java type
			return "["
		}
		return ""
	}))
}

// refused words a failure to connect.
func (c *Client) refused(err error) error {
	reason := c.quote(err)
	switch code := status.Code(err); {
	case code == codes.DeadlineExceeded:
		reason = (&wire.SilentError{For: 3 * c.patience}).Error()
	case code == codes.Unauthenticated:
		reason += ": give the right token in " + tokenVariable
	case code == codes.Unimplemented:
		reason += ": is this a Spark Connect server?"
	case strings.Contains(reason, "x509:"):
		reason += ": use the host name on its certificate, and have this machine trust the issuer"
	case strings.Contains(reason, "handshake"):
		reason += ": use_ssl=true or a token asks for TLS, which the server may not offer (at 127.0.0.1, use_ssl=false sends a token without it)"
	case strings.Contains(reason, "server preface") && !c.address.tls:
		reason += ": is this Spark Connect's port? If it needs TLS, add ;use_ssl=true"
	}
	return fmt.Errorf("cannot connect to %s: %s", c, reason)
}
