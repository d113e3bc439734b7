package connect

import (
	"errors"
	"fmt"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"
)

// This file holds the few messages that a reader needs, with the field numbers of Spark's
// spark/connect/base.proto and relations.proto. Spark keeps them compatible from 3.5 on.

const service = "/spark.connect.SparkConnectService/"

// A message is an encoded protocol buffer. To join two merges their fields.
type message []byte

func text(number protowire.Number, value string) message {
	return protowire.AppendString(protowire.AppendTag(nil, number, protowire.BytesType), value)
}

func integer(number protowire.Number, value uint64) message {
	return protowire.AppendVarint(protowire.AppendTag(nil, number, protowire.VarintType), value)
}

func nested(number protowire.Number, fields ...message) message {
	return text(number, string(slices.Concat(fields...)))
}

// A call is a method of the service, and its request but for the session and the user, with which
// every request starts.
type call struct {
	method string
	fields []message
}

func (c call) request(session, user string) *message {
	return new(slices.Concat(text(1, session), nested(2, text(1, user)), slices.Concat(c.fields...)))
}

func versionCall(agent string) call {
	return call{"AnalyzePlan", []message{text(3, agent), nested(10)}}
}

// executeCall asks for an execution that can be reattached, since only such a one says when it is complete.
func executeCall(agent, operation, sql string) call {
	plan := nested(3, nested(1, nested(10, text(1, sql)))) // plan.root.sql.query
	reattachable := nested(5, nested(1, integer(1, 1)))    // request_options.reattach_options.reattachable
	return call{"ExecutePlan", []message{plan, text(4, agent), reattachable, text(6, operation)}}
}

// reattachCall asks for the responses after the one given, or for all if that is "".
func reattachCall(operation, lastResponse string) call {
	c := call{"ReattachExecute", []message{text(3, operation)}}
	if lastResponse != "" {
		c.fields = append(c.fields, text(5, lastResponse))
	}
	return c
}

func interruptCall(operation string) call {
	const byOperation = 3
	return call{"Interrupt", []message{integer(4, byOperation), text(6, operation)}}
}

func releaseCall(operation string) call {
	return call{"ReleaseExecute", []message{text(3, operation), nested(5)}} // release_all
}

func releaseSessionCall() call { return call{method: "ReleaseSession"} }

// A response is an ExecutePlanResponse. Most hold only progress or metrics.
type response struct {
	id       string
	complete bool
	batch    []byte  // an Arrow stream, or nil
	rows     uint64  // in the batch
	offset   *uint64 // of the batch's first row in the result; older servers give none
}

func parseResponse(m message) (response, error) {
	var r response
	var batch message
	err := m.each(func(number protowire.Number, bytes []byte, _ uint64) {
		switch number {
		case 2:
			batch = bytes
		case 13:
			r.id = string(bytes)
		case 14:
			r.complete = true
		}
	})
	return r, errors.Join(err, batch.each(func(number protowire.Number, bytes []byte, n uint64) {
		switch number {
		case 1:
			r.rows = n
		case 2:
			r.batch = bytes
		case 3:
			r.offset = &n
		}
	}))
}

// each visits the fields, with the value of each as bytes or as an integer.
func (m message) each(visit func(number protowire.Number, bytes []byte, n uint64)) error {
	for len(m) > 0 {
		number, kind, size := protowire.ConsumeField(m)
		if size < 0 {
			return protowire.ParseError(size)
		}
		_, _, tag := protowire.ConsumeTag(m)
		switch kind {
		case protowire.BytesType:
			bytes, _ := protowire.ConsumeBytes(m[tag:])
			visit(number, bytes, 0)
		case protowire.VarintType:
			n, _ := protowire.ConsumeVarint(m[tag:])
			visit(number, nil, n)
		}
		m = m[size:]
	}
	return nil
}

// codec lets gRPC carry messages that are already encoded.
type codec struct{}

func (codec) Name() string { return "proto" }

func (codec) Marshal(v any) ([]byte, error) {
	m, ok := v.(*message)
	if !ok {
		return nil, fmt.Errorf("cannot send a %T", v)
	}
	return *m, nil
}

func (codec) Unmarshal(data []byte, v any) error {
	m, ok := v.(*message)
	if !ok {
		return fmt.Errorf("cannot receive a %T", v)
	}
	*m = slices.Clone(data)
	return nil
}
